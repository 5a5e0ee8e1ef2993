import { expect, test } from "vitest";
import { tablePlan } from "../tables/project.ts";
import { RedisServer } from "./redis-server.ts";

const PLAN = `const query = { name: "query", test: (it) => it instanceof URLSearchParams, encode: String, decode: (text) => new URLSearchParams(text) };
export default defineConfig({ codecs: [query] });
export const frame = target(() => pl.DataFrame({ n: new Float64Array(100_000).map((_, at) => at % 2) }), { format: "arrow" });
export const part = map({ rows: group(frame, "n") }, ({ rows }) => [{ sum: rows.getColumn("n").sum() }], { format: "json" });
export const search = target(() => new URLSearchParams("q=1"));
export const all = target(async () => [
  pl.readIPC(fs.readFileSync(frame.path)).height, await python("m.py", "sums", part.paths), search.value.get("q"),
]);`;
const FILES = {
  "m.py":
    'import json\ndef sums(paths):\n    print("read")\n    return [json.load(open(path))[0]["sum"] for path in paths]\n',
};

test("a worker without the store cuts tables, uses codecs, and gives Python a value's file", async () => {
  const server = await RedisServer.start();
  const [project, copy] = [tablePlan(PLAN, FILES), tablePlan(PLAN, FILES)];
  await server.worker(copy);
  expect((await project.make(server.flags)).failed).toEqual([]);
  expect(await project.read("all")).toEqual([100_000, [0, 50_000], "1"]);
  expect((await project.json(["diagnose", "all"])).output).toBe("read\n");
  expect((await project.make()).built).toEqual([]);
});
