// `rmake NAME` builds a target, so a plan may already use the name of a command that was added later.
import type { Command } from "commander";
import type { CommonFlags, Session } from "./session.ts";

/** The commands of version 0.1. These always win over a target of their name; every other yields to it. */
const FIRST_COMMANDS = new Set(
  `accept check clean deps diagnose export gc graph help history import init list make manifest outdated predict read
  template times verify why worker`.split(/\s+/),
);

/** Thrown while parsing, when the call is one of `make` after all. */
export class MeansTarget extends Error {}

/** The names that `make` would build, if it takes these words. */
function namesFor(make: Command, words: string[]): string[] | undefined {
  try {
    const { operands, unknown } = make.parseOptions(words);
    return unknown.length === 0 ? operands : undefined;
  } catch {
    return undefined;
  }
}

async function arePlanned(session: Session, names: string[]): Promise<boolean> {
  try {
    await session.beforeParsing((project) => project.outdated(names));
    return true;
  } catch {
    // If the command needs the plan, it reports what is wrong with it.
    return false;
  }
}

/** Makes each later command yield to a target of its name, wherever the same words would build that target. */
export function yieldToTargets(program: Command, session: Session): void {
  const later = program.commands.filter((command) => !FIRST_COMMANDS.has(command.name()));
  for (const command of later) command.option("--command", "run this command even if a target has its name");
  program.hook("preSubcommand", async (_, command) => {
    if (!later.includes(command)) return;
    const make = program.commands.find((each) => each.name() === "make")!;
    const names = namesFor(make, program.args);
    session.flags = program.opts<CommonFlags>();
    if (!names || !(await arePlanned(session, names))) return;
    const name = command.name();
    session.note(`Building the target ${name}. For the command of that name, write \`rmake ${name} --command\`.`);
    throw new MeansTarget();
  });
}
