// The batch back end without a scheduler: replaced commands run each job script with `sh`.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { made, rig, until } from "../rig.ts";
import { failureOf, messagesOf, plan, untilSubmitted } from "./plans.ts";

/** How late the imitated network file system is. */
const LATENESS_MS = 500;
const SLURM = ["--backend", "slurm"];
/** Keeps the script, and runs it before answering. */
const AT_ONCE = {
  submit: "cp {{ script }} last.sh && sh >&2 && echo 'Job <7> is submitted.'",
  status: "true",
  cancel: "true",
};

test("writes a template, and keeps an edited one", async () => {
  const project = rig();
  expect((await project.run(["template", "slurm"])).code).toBe(0);
  expect(project.text("slurm.tmpl")).toContain("#SBATCH --cpus-per-task={{ cores }}");
  project.write("slurm.tmpl", "edited");
  expect(await project.run(["template", "slurm"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--force"),
  });
  expect(project.text("slurm.tmpl")).toBe("edited");
  expect((await project.run(["template", "condor"])).code).toBe(2);
});

describe.runIf(process.platform !== "win32")("with replaced commands", () => {
  test("fills placeholders from resources, cores, timeout and defaults", async () => {
    const body = `export const fit = target(() => 1, { cores: 2, timeout: 3600, resources: { memory: "8G", on: "a&b", gpu: 1 } });`;
    const project = rig({
      ...plan(body, { batch: AT_ONCE, resources: { memory: "1G", account: "lab" } }),
      "job.tmpl": [
        "#SBATCH -c {{cores}} -t {{ walltime | 10 }} --mem={{ memory }} -C {{ on }} -A {{ account }}",
        "#SBATCH -p {{ partition | short }}",
        "#SBATCH --qos={{ qos | }}",
        "{{ command }}",
      ].join("\r\n"),
    });
    const events = await project.events([...SLURM, "--template", "job.tmpl", "-j", "2"]);
    expect(made(events).built).toEqual(["fit"]);
    expect(project.text("last.sh").split("\n").slice(0, -1)).toEqual([
      "#SBATCH -c 2 -t 01:01:00 --mem=8G -C a&b -A lab",
      "#SBATCH -p short",
    ]);
    expect(messagesOf(events)).toContain('ignores the resource "gpu" of fit');
  });

  test("names and resource values stay text", async () => {
    const texts = [
      "x\ntouch out",
      "$(touch out)",
      "`touch out`",
      '"; touch out; "',
      "'; touch out; '",
      "x&touch",
      "{{ command }}",
    ];
    const body = `${JSON.stringify(texts)}.forEach((text, index) => {
      target(() => 1, { name: "value" + index, resources: { note: text } });
    });
    target(() => 1, { name: ${JSON.stringify(texts.join(""))} });`;
    const template = `#SBATCH -J {{ job_name }}\necho {{ name }} "{{ name }}" '{{ name }}' "{{ note | }}"\n{{ command }}\n`;
    const project = rig({ ...plan(body, { batch: AT_ONCE, template: "job.tmpl" }), "job.tmpl": template });
    const events = await project.events([...SLURM, "-k"]);
    expect(made(events).built).toEqual([texts.join("")]);
    texts.forEach((_, index) =>
      expect(failureOf(events, `value${index}`).error.message).toContain("Line 2 of the job template"),
    );
    expect(project.exists("out")).toBe(false);
  });

  test("an infinite timeout asks for no time limit", async () => {
    const project = rig(plan("export const fit = target(() => 1, { timeout: Infinity });", { batch: AT_ONCE }));
    expect((await project.make([...SLURM, "--timeout", "60"])).built).toEqual(["fit"]);
    expect(project.text("last.sh")).not.toContain("--time");
  });

  test("a template that cannot work is refused with the remedy", async () => {
    const project = rig({
      ...plan("export const fit = target(() => 1);", { batch: AT_ONCE }),
      "idle.tmpl": "# {{ command }}\n",
      "needy.tmpl": "#SBATCH -p {{ partition }}\n{{ command }}\n",
    });
    const run = (file: string) => project.run([...SLURM, "--template", file]);
    expect(await run("idle.tmpl")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("never runs {{ command }}"),
    });
    expect(await run("absent.tmpl")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("rmake template slurm"),
    });
    expect(await run("needy.tmpl")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("needs {{ partition }}"),
    });
  });

  test.each([
    ["a byte-order mark", (text: string) => Buffer.from(`\uFEFF${text}`)],
    ["UTF-16", (text: string) => Buffer.from(`\uFEFF${text}`, "utf16le")],
    ["big-endian UTF-16 and no mark", (text: string) => Buffer.from(text, "utf16le").swap16()],
  ])("a template with %s gives a plain script", async (_, encode) => {
    const project = rig(plan("export const fit = target(() => 1);", { batch: AT_ONCE, template: "job.tmpl" }));
    project.write("job.tmpl", encode("#!/bin/sh\r\n# größe\r\n{{ command }}"));
    expect((await project.make(SLURM)).built).toEqual(["fit"]);
    expect(project.text("last.sh")).toMatch(/^#!\/bin\/sh\n# größe\n/);
  });

  test("on Torque, which delivers a log only after the end, the job writes its own", async () => {
    const project = rig(plan("export const fit = target(() => 1);", { batch: AT_ONCE }));
    await project.make(["--backend", "torque"]);
    expect(project.text("last.sh")).toMatch(/^#PBS -o \/dev\/null$.* >>.*job\.log'? 2>&1$/ms);
  });

  test("new jobs do not hasten the status calls", async () => {
    const batch = { ...AT_ONCE, submit: "sh {{ script }} >/dev/null 2>&1 & echo 7", status: "touch polled", poll: 300 };
    const body = "export const each = map({ n: [1, 2, 3] }, () => new Promise((done) => setTimeout(done, 600)));";
    const project = rig(plan(body, { batch }));
    expect((await project.make([...SLURM, "-j", "1"])).built).toHaveLength(3);
    expect(project.exists("polled")).toBe(false);
  });

  test.each([
    ["its tag", "echo 7 PENDING $(cat tag)_queued", "7\n"],
    ["another name", "echo 7 PENDING thesis", ""],
    ["no name", "echo 7 PENDING", ""],
  ])("a killed run's job is cancelled only if the listing shows its tag: %s", async (_, status, cancelled) => {
    const batch = { submit: "basename $(dirname {{ script }}) >tag; echo 7", status, cancel: "echo >>cancelled" };
    const project = rig({ ...plan("export const queued = target(() => 1);", { batch }), cancelled: "" });
    const live = project.start(SLURM);
    await live.waitFor(() => project.exists("tag"));
    await untilSubmitted(project);
    await live.killGroup();
    await project.make(["--backend", "threads"]);
    expect(project.text("cancelled")).toBe(cancelled);
  });

  test("a missing submit command ends the run", async () => {
    const project = rig(plan("export const fit = target(() => 1);", { batch: { submit: ["./no-such-program"] } }));
    expect(await project.run(SLURM)).toMatchObject({ code: 2, stderr: expect.stringContaining("batch.submit") });
  });

  test("a result that appears after its job has left the queue still counts", async () => {
    const project = rig();
    const gate = project.gate();
    const batch = {
      submit: "sh {{ script }} >/dev/null 2>&1 & echo 7.server",
      status: "echo >> polls",
      poll: 0.1,
      latency: 600,
    };
    project.write(plan(`export const late = target(() => { ${gate.code} return 1; });`, { batch }));
    const live = project.start(["--backend", "torque", "--json"]);
    await live.waitFor(() => project.exists("polls") && project.text("polls").length > 2);
    gate.open();
    expect((await live.done).code).toBe(0);
    expect(made(live.events).built).toEqual(["late"]);
  });

  test("tracked files that appear late on either side are waited for", async () => {
    const project = rig();
    const gate = project.gate();
    // The job's machine sees the input late, and the coordinator the output.
    const batch = { ...AT_ONCE, submit: "mv in.txt in.late; sh >&2; mv out.txt out.late; echo 7", latency: 600 };
    const body = `export const copy = target(() => fs.copyFileSync(fileIn("in.txt"), fileOut("out.txt")));
      if (fs.existsSync("in.late")) ${gate.code}`;
    project.write({ ...plan(body, { batch }), "in.txt": "data" });
    const live = project.start([...SLURM, "--json"]);
    await gate.reached();
    gate.open();
    await sleep(LATENESS_MS);
    project.write("in.txt", "data");
    await live.waitFor(() => project.exists("out.late"));
    await sleep(LATENESS_MS);
    project.write("out.txt", "data");
    await live.done;
    expect(made(live.events).built).toEqual(["copy"]);
  });

  test.each([
    ["nothing has changed", [], {}, "old"],
    ["a computed input has changed", [], { "fit.txt": "edited" }, "new"],
    ["the change trigger has a new result", [], { version: "2" }, "new"],
    ["the target is forced", ["--force"], {}, "new"],
  ])("a killed run's result is used only if it is current: %s", async (_, flags, edits, expected) => {
    const project = rig({ "fit.txt": "", version: "1", untracked: "old" });
    const gate = project.gate();
    const batch = { ...AT_ONCE, submit: "(sh {{ script }}; touch ended) >/dev/null 2>&1 & echo 7" };
    const body = `import { ignore } from "rmake";
    export const fit = target(
      ({ name }) => { fileIn(name + ".txt"); return ignore(() => { ${gate.code} return fs.readFileSync("untracked", "utf8"); }); },
      { trigger: { change: () => fs.readFileSync("version", "utf8") } });`;
    project.write(plan(body, { batch }));
    const live = project.start([...SLURM, ...flags]);
    await gate.reached();
    await untilSubmitted(project);
    await live.killGroup();
    gate.open();
    await until(() => project.exists("ended"));
    project.write({ untracked: "new", ...edits });
    expect((await project.make([...SLURM, ...flags])).built).toEqual(["fit"]);
    expect(await project.read("fit")).toBe(expected);
  });

  test("Ctrl-C waits for the cancel command", async () => {
    const batch = { submit: "echo 7", status: "echo 7; touch polled", cancel: "echo > cancelled", poll: 0.1 };
    const project = rig(plan("export const queued = target(() => 1);", { batch }));
    const live = project.start(SLURM);
    await live.waitFor(() => project.exists("polled"));
    expect((await live.killGroup("SIGINT")).code).toBe(130);
    expect(project.text("cancelled")).toBe("7\n");
  });

  test("a status command that fails is reported, and loses no job", async () => {
    const project = rig();
    const gate = project.gate();
    const batch = {
      submit: "sh {{ script }} >/dev/null 2>&1 & echo 7",
      status: "echo no controller >&2; false",
      poll: 0.1,
      latency: 0,
    };
    project.write(plan(`export const patient = target(() => { ${gate.code} return 1; });`, { batch }));
    const live = project.start([...SLURM, "--json"]);
    await live.waitFor("no controller");
    gate.open();
    await live.done;
    expect(made(live.events).built).toEqual(["patient"]);
  });

  test("a job that vanishes is a failure that obeys retries", async () => {
    const batch = { submit: "echo >> submitted; echo 7", status: "true", cancel: "true", poll: 0.1, latency: 0 };
    const project = rig(plan("export const lost = target(() => 1, { retries: 1 });", { batch }));
    expect(failureOf(await project.events(SLURM), "lost").error).toMatchObject({
      kind: "job",
      message: expect.stringContaining("job 7"),
    });
    expect(project.text("submitted")).toBe("\n\n");
  });
});
