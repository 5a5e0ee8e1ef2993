// Looking at past runs, after many.
import { count, Folder, RMAKE, type Case } from "../bench.ts";

const MEMBERS = 100;

const PLAN = `import { map, param, target } from "rmake";
const rate = param("rate", 0);
export const fit = map({ k: Array.from({ length: ${MEMBERS} }, (_, k) => k) }, ({ k }) => ({ k, loss: k * rate }));
export const losses = target(() => fit.value);
export const score = target(() => ({ worst: losses.value.at(-1).loss, rate }), { metric: true });
`;

export const runs: Case = (bench) => {
  const total = bench.size(1000, 1);
  const folder = new Folder({ "plan.ts": PLAN });
  for (let run = 1; run <= total; run++) folder.output([...RMAKE, "--quiet", "--set", `rate=${run}`]);
  folder.expect("score", { worst: (MEMBERS - 1) * total, rate: total });
  return [["runs"], ["diff", "1"], ["diff", "1", "losses"]].map((args) => {
    const { seconds } = bench.sample(() => folder.time([...RMAKE, ...args]));
    const label = `\`rmake ${args.join(" ")}\` after ${count(total)} runs of ${MEMBERS + 2} targets`;
    return { label, finding: `${(seconds * 1000).toFixed(0)} ms`, wanted: "≤ 500 ms", met: seconds <= 0.5 };
  });
};
