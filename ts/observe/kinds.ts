// The ways of using a path.
import { constants } from "node:fs";

/** As `rmake_observe::Kind` numbers them. */
export const Kind = {
  Read: 0,
  Stat: 1,
  Times: 2,
  List: 3,
  ListModules: 4,
  Replace: 5,
  Update: 6,
  Append: 7,
  Remove: 8,
  MakeFolder: 9,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

export const isChange = (kind: number): boolean => kind >= Kind.Replace;

/** What opening a file with these flags, as `node:fs` takes them, amounts to. */
export function kindsOfFlags(flags: unknown): Kind[] {
  if (typeof flags === "number") {
    const { O_WRONLY, O_RDWR, O_TRUNC, O_EXCL, O_APPEND, O_CREAT } = constants;
    if (flags & (O_TRUNC | O_EXCL)) return [Kind.Replace];
    if (flags & O_APPEND) return flags & O_WRONLY ? [Kind.Append] : [Kind.Read, Kind.Append];
    return flags & (O_WRONLY | O_RDWR | O_CREAT) ? [Kind.Update] : [Kind.Read];
  }
  if (typeof flags !== "string") return [Kind.Read];
  if (flags.includes("w")) return [Kind.Replace];
  if (flags.includes("a")) return flags.includes("+") ? [Kind.Read, Kind.Append] : [Kind.Append];
  return flags.includes("+") ? [Kind.Update] : [Kind.Read];
}
