import type { Command } from "commander";
import { errorData, RmakeError } from "../../protocol/errors.ts";
import { count } from "../../protocol/units.ts";
import type { ReadMember } from "../../protocol/results.ts";
import { asArgument, safe } from "../../ui/text.ts";
import { given, usage } from "../flags.ts";
import { csvLines } from "../formats/csv.ts";
import { jsonPieces } from "../formats/json.ts";
import { memberRecords } from "../formats/members.ts";
import { tableLines, valueLines } from "../formats/people.ts";
import { toRows } from "../formats/rows.ts";
import type { Session } from "../session.ts";

interface ReadFlags {
  csv?: boolean;
  at?: string;
  axes?: boolean;
  partial?: boolean;
}

async function read(session: Session, name: string, { csv, at, axes, partial }: ReadFlags): Promise<void> {
  const { out, err, flags } = session;
  if (csv && flags.json) throw usage("--csv and --json cannot be used together");
  const fetched = await session.project.fetch(name, given({ at, axes, partial })).catch((error: unknown) => {
    const data = errorData(error);
    if (data.code !== "NOT_BUILT" || data.hint) throw error;
    throw new RmakeError({ ...data, hint: `Run \`rmake make ${asArgument(name)}${session.paramFlags}\`.` });
  });
  const value = axes && !flags.json ? memberRecords(fetched.value as ReadMember[]) : fetched.value;
  if (csv) await out.pour(csvLines(toRows(value), out.isTTY));
  else if (!flags.json) out.lines(axes ? tableLines(out, value as Record<string, unknown>[]) : valueLines(out, value));
  else {
    await out.pour(jsonPieces(value, "mark"));
    out.write("\n");
  }
  const missing = partial ? fetched.members! - (fetched.value as unknown[]).length : 0;
  if (missing > 0)
    session.note(
      `${count(missing)} of ${count(fetched.members!)} members of ${safe(name)} are left out: they are not built`,
    );
  if (fetched.outdated && at === undefined) {
    const warning = err.theme.bold(err.theme.yellow("warning:"));
    session.note(
      `${warning} ${safe(name)} is outdated; \`rmake why ${asArgument(name)}${session.paramFlags}\` says why`,
    );
  }
}

/** `read`. */
export function addRead(program: Command, session: Session): void {
  program
    .command("read")
    .description("print a stored value")
    .argument("<name>", "a target, a family or a member")
    .option("--csv", "print it as CSV")
    .option("--axes", "put each member's axes beside its value")
    .option("--partial", "read the members of a family that are built")
    .option("--at <id>", "a past result, by its id in `rmake history`")
    .action((name: string, options) => read(session, name, options));
}
