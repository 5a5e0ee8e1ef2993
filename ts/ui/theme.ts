/** Wraps text in a colour or weight. */
export type Paint = (text: string) => string;

/** The paints of one output stream. Without colour each returns its text. */
export type Theme = Record<"bold" | "dim" | "red" | "green" | "yellow" | "blue" | "magenta" | "cyan", Paint>;

/** Whether `stream` is a terminal that can move its cursor. */
export function isTerminal(stream: NodeJS.WriteStream, env: NodeJS.ProcessEnv = process.env): boolean {
  return stream.isTTY === true && env.TERM !== "dumb";
}

/** Whether an environment variable is set to something other than off. */
export function isOn(value: string = ""): boolean {
  return !["", "0", "false"].includes(value);
}

/** The theme that suits `stream`, by `NO_COLOR`, `FORCE_COLOR` and `TERM`. */
export function themeFor(stream: NodeJS.WriteStream, env: NodeJS.ProcessEnv = process.env): Theme {
  const coloured = !env.NO_COLOR && (env.FORCE_COLOR ? isOn(env.FORCE_COLOR) : isTerminal(stream, env));
  const paint = (on: number, off: number = 39): Paint =>
    coloured ? (text) => text && `\x1b[${on}m${text}\x1b[${off}m` : (text) => text;
  return {
    bold: paint(1, 22),
    dim: paint(2, 22),
    red: paint(31),
    green: paint(32),
    yellow: paint(33),
    blue: paint(34),
    magenta: paint(35),
    cyan: paint(36),
  };
}
