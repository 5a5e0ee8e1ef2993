import fc from "fast-check";

const PIECES = ["a", "fit_", " ", "é", "e\u0301", "数据", "🙂", "👩‍🔬", "❤️", "☕", "◽", "'", '"', "$(x)", "\\"];
const CONTROLS = ["\n", "\r", "\t", "\0", "\x07", "\x1b[2J", "\x1b[31m", "\x1b]0;title\x07", "\x9b", "\u202e"];

/** Text with wide, joined and control characters. */
export const awkward: fc.Arbitrary<string> = fc.string({
  unit: fc.constantFrom(...PIECES, ...CONTROLS),
  minLength: 1,
  maxLength: 60,
  size: "max",
});
