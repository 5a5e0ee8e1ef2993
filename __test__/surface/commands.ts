// Reads the commands and flags from the parser itself.
import type { Argument, Command, Option } from "commander";
import { createProgram } from "../../ts/cli/program.ts";
import type { Session } from "../../ts/cli/session.ts";

// Only a command's action uses the session, and none runs here.
const program = createProgram({} as Session);

/** The names of the commands. */
export const COMMANDS: string[] = program.commands.map((command) => command.name()).toSorted();

function withChoices(term: string, { argChoices }: Argument | Option): string {
  return argChoices ? `${term}: ${argChoices.join(" | ")}` : term;
}

function describeArgument(argument: Argument): string {
  const name = argument.name() + (argument.variadic ? "..." : "");
  return withChoices(argument.required ? `<${name}>` : `[${name}]`, argument);
}

function describeCommand(command: Command): string {
  const options = command.options.toSorted((a, b) => a.name().localeCompare(b.name(), "en"));
  return [
    [command.parent?.name() ?? [], command.name(), command.aliases()].flat().join(" "),
    ...command.registeredArguments.map(describeArgument),
    ...options.map((option) => withChoices(option.flags, option)),
  ].join("\n  ");
}

/** Each command with its arguments and flags, without the wording of its help. */
export function describeCommands(): string {
  const commands = COMMANDS.map((name) => program.commands.find((command) => command.name() === name)!);
  return `${[program, ...commands].map(describeCommand).join("\n\n")}\n`;
}
