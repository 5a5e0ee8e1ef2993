import { execFileSync } from "node:child_process";
import fc from "fast-check";
import stringWidth from "string-width";
import { expect, test } from "vitest";
import { LineBuffer } from "../../ts/ui/line-buffer.ts";
import { asArgument, clip, flow, safe, safeOutput, width } from "../../ts/ui/text.ts";
import { themeFor } from "../../ts/ui/theme.ts";
import { bytes, count, duration } from "../../ts/protocol/units.ts";
import { awkward } from "./samples.ts";

test("control characters are written as escapes", () => {
  expect(safe("a\n\x1b[2J\x9b\u202eé数")).toBe("a\\n\\x1b[2J\\x9b\\u202eé数");
});

test("a program's line loses its colours and what it overwrote", () => {
  expect(safeOutput("10%\r\x1b[32m20%\x1b[0m\r")).toBe("20%");
});

test("a progress bar's own erasing and cursor codes are dropped", () => {
  expect(safeOutput("\x1b[?25l10%\x1b[2K\x1b[1G20%\x1b[K")).toBe("20%");
});

test("the quick width agrees with the Unicode tables", () => {
  const all = Array.from({ length: 0x2900 }, (_, code) => safe(String.fromCharCode(code)));
  expect(all.filter((text) => width(text) !== stringWidth(text))).toEqual([]);
});

test("clipped text fits, and text that fits is kept", () => {
  const where = fc.constantFrom("end" as const, "middle" as const);
  const fits = fc.property(awkward.map(safe), fc.nat(80), where, (text, columns, part) => {
    const clipped = clip(text, columns, part);
    expect(stringWidth(clipped)).toBeLessThanOrEqual(columns);
    if (stringWidth(text) <= columns) expect(clipped).toBe(text);
  });
  fc.assert(fits, { seed: 1, numRuns: 500 });
  expect(clip("summ_coef_reg_reg1_data_48", 15, "middle")).toBe("summ_co…data_48");
});

test("items flow into lines without being broken", () => {
  expect(flow(["one", "two", "three four"], ", ", 10)).toEqual(["one, two,", "three four"]);
});

test.each(["fit_1", "two words", "it's", "$(echo no)", "`x`;*", "数据"])(
  "a shell reads %s back as one word",
  (name) => {
    expect(execFileSync("sh", ["-c", `printf '[%s]' ${asArgument(name)}`], { encoding: "utf8" })).toBe(`[${name}]`);
  },
);

test("figures change unit where rounding would overflow the smaller one", () => {
  expect([0, 0.0004, 0.9994, 0.9996, 59.96, 3599.7, 100_805].map(duration)).toEqual([
    "0s",
    "<1ms",
    "999ms",
    "1.0s",
    "1m00s",
    "1h00m",
    "28h00m",
  ]);
  expect([999, 1000, 999_960, 3e9].map(bytes)).toEqual(["999 B", "1.0 kB", "1.0 MB", "3.0 GB"]);
  expect([999, 1000, 1_234_567].map(count)).toEqual(["999", "1,000", "1,234,567"]);
});

test.each([
  [true, {}, true],
  [true, { NO_COLOR: "1" }, false],
  [true, { TERM: "dumb" }, false],
  [true, { FORCE_COLOR: "0" }, false],
  [false, {}, false],
  [false, { FORCE_COLOR: "1" }, true],
])("on a terminal: %s, with %j, colour: %s", (isTTY, env, coloured) => {
  expect(themeFor({ isTTY } as NodeJS.WriteStream, env).red("x")).toBe(coloured ? "\x1b[31mx\x1b[39m" : "x");
});

test("two commands never share a line of output", () => {
  const lines: string[] = [];
  const buffer = new LineBuffer((name, line) => lines.push(`${name}: ${line}`));
  buffer.push("a", "one ");
  buffer.push("b", "1%\r2%\r3%");
  buffer.push("a", "two\nthree");
  buffer.endAll();
  expect(lines).toEqual(["a: one two", "a: three", "b: 3%"]);
});
