// `rmake export` of a plan, beside one a tenth of its size.
import { count, Folder, RMAKE, type Case } from "../bench.ts";

/** A chain of targets that are written out, each with a helper of its own. */
function written(size: number): Folder {
  const link = (n: number): string =>
    `function step${n}(x: number) { return x + 1; }\nexport const t${n} = target(() => step${n}(${n ? `t${n - 1}.value` : 0}));\n`;
  return new Folder({
    "plan.ts": `import { target } from "rmake";\n${Array.from({ length: size }, (_, n) => link(n)).join("")}`,
  });
}

export const exporting: Case = (bench) => {
  const size = bench.size(10_000);
  const runs = [written(size), written(size / 10)].map(
    (folder) => () => folder.time([...RMAKE, "export", "script", "--force"]),
  );
  const [ours, theirs] = bench.compare(...runs);
  return [{ label: `export of ${count(size)} targets`, ours, versus: "a tenth of them", theirs, goal: { atMost: 12 } }];
};
