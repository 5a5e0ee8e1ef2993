// No NFS can be mounted in a container, so a preloaded library imitates it.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { plan } from "../backends/plans.ts";
import { type Rig, rig } from "../rig.ts";

const SLURM = ["--backend", "slurm"];

/** Compiles the library beside the project, and returns its path. */
function library(project: Rig): string {
  const source = join(import.meta.dirname, "network-file-system.c");
  execFileSync("gcc", ["-shared", "-fPIC", "-fno-delete-null-pointer-checks", "-o", project.path("../nfs.so"), source]);
  return project.path("../nfs.so");
}

/** Runs a job at once, with `preload` as its library, and waits for no file. */
function batch(preload: string): object {
  return { batch: { submit: `LD_PRELOAD=${preload} sh >&2 && echo 7`, status: "true", cancel: "true", latency: 0 } };
}

test("the coordinator sees an output that it remembers as missing", async () => {
  const project = rig(
    plan(`export const out = target(() => fs.writeFileSync(fileOut("shared/late.txt"), "x"));`, batch("")),
  );
  expect((await project.make(SLURM, { env: { LD_PRELOAD: library(project) } })).built).toEqual(["out"]);
});

test("a job sees an input that its machine remembers as missing", async () => {
  const project = rig({ "shared/late.txt": "x" });
  const body = `export const text = target(() => fs.readFileSync(fileIn("shared/late.txt"), "utf8"));`;
  project.write(plan(body, batch(library(project))));
  expect((await project.make(SLURM)).built).toEqual(["text"]);
});

test("a file system without locks gets an error with the remedy", async () => {
  const project = rig(plan("export const one = target(() => 1);"));
  const { code, stderr } = await project.run([], { env: { LD_PRELOAD: library(project), NO_FLOCK: "1" } });
  expect([code, stderr]).toEqual([2, expect.stringMatching(/Cannot lock.*--store.*`flock` for Lustre/s)]);
});
