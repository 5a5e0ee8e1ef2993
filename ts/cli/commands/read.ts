import type { Command } from "commander";
import { errorData, RmakeError } from "../../protocol/errors.ts";
import { asArgument, safe } from "../../ui/text.ts";
import { given, usage } from "../flags.ts";
import { csvLines } from "../formats/csv.ts";
import { jsonPieces } from "../formats/json.ts";
import { valueLines } from "../formats/people.ts";
import { toRows } from "../formats/rows.ts";
import type { Session } from "../session.ts";

async function read(session: Session, name: string, { csv, at }: { csv?: boolean; at?: string }): Promise<void> {
  const { out, err, flags } = session;
  if (csv && flags.json) throw usage("--csv and --json cannot be used together");
  const fetched = await session.project.fetch(name, given({ at })).catch((error: unknown) => {
    const data = errorData(error);
    if (data.code !== "NOT_BUILT" || data.hint) throw error;
    throw new RmakeError({ ...data, hint: `Run \`rmake make ${asArgument(name)}${session.paramFlags}\`.` });
  });
  const { value } = fetched;
  if (csv) await out.pour(csvLines(toRows(value), out.isTTY));
  else if (!flags.json) out.lines(valueLines(out, value));
  else {
    await out.pour(jsonPieces(value, "mark"));
    out.write("\n");
  }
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
    .option("--at <id>", "a past result, by its id in `rmake history`")
    .action((name: string, options) => read(session, name, options));
}
