import { type Command, CommanderError } from "commander";
import { type ErrorCode, type ErrorData, errorData } from "../protocol/errors.ts";
import { errorLines } from "../ui/problems.ts";
import { withoutPasswords } from "../ui/text.ts";
import { MeansTarget } from "./name-clash.ts";
import { createProgram } from "./program.ts";
import { Session } from "./session.ts";
import { withCommandHint } from "./suggest.ts";

const STATUS: Partial<Record<ErrorCode, number>> = { TARGET_FAILED: 1, NOT_BUILT: 1, DAMAGED: 1, INTERRUPTED: 130 };

function describe(error: unknown, command: string | undefined): ErrorData {
  if (!(error instanceof CommanderError)) return errorData(error);
  if (error.code === "commander.help") return { code: "USAGE", message: "there is no such command" };
  const [message, guess] = withoutPasswords(error.message)
    .replace(/^error: /, "")
    .split(/\n\((Did you mean .*)\)$/);
  return { code: "USAGE", message, hint: guess ?? `See \`rmake ${command ? `${command} ` : ""}--help\`.` };
}

/** Commander would take the word after `--inspect` for its port; as in Node, only `--inspect=PORT` gives one. */
function withInspectPort(words: readonly string[]): string[] {
  const end = words.includes("--") ? words.indexOf("--") : words.length;
  return words.map((word, at) => (at < end ? word.replace(/^--inspect=/, "--inspect-port=") : word));
}

async function perform(program: Command, session: Session, words: string[]): Promise<void> {
  try {
    await program.parseAsync(words, { from: "user" });
  } catch (error) {
    if (!(error instanceof MeansTarget)) throw error;
    await createProgram(session).parseAsync(["make", ...words], { from: "user" });
  }
}

async function finish(session: Session): Promise<number> {
  const { out, err } = session;
  await out.flush();
  if (out.failure) {
    err.lines(errorLines(err, { code: "USAGE", message: `cannot write the output: ${out.failure.message}` }));
    session.status ||= 2;
  }
  await err.flush();
  return session.status;
}

/** Runs the command line and resolves with the exit status once all output has left. */
export async function main(words: readonly string[]): Promise<number> {
  const session = new Session();
  const program = createProgram(session);
  try {
    await perform(program, session, withInspectPort(words)).finally(() => session.close());
  } catch (error) {
    if (!(error instanceof CommanderError && error.exitCode === 0)) {
      const commands = program.commands.map((command) => command.name());
      const [first] = program.args;
      const named = commands.includes(first) ? first : undefined;
      const data = describe(error, named);
      const mistyped = named === undefined ? program.args : [];
      session.report(withCommandHint(data, mistyped, commands));
      session.status = STATUS[data.code] ?? 2;
    }
  }
  return finish(session);
}
