import { Command } from "commander";
import { version } from "../../package.json";
import { addCluster } from "./commands/cluster.ts";
import { addDiff } from "./commands/diff.ts";
import { addExplain } from "./commands/explain.ts";
import { addGraph } from "./commands/graph.ts";
import { addHistory } from "./commands/history.ts";
import { addMake } from "./commands/make.ts";
import { addRead } from "./commands/read.ts";
import { addRepl } from "./commands/repl.ts";
import { addRuns } from "./commands/runs.ts";
import { addScripts } from "./commands/scripts.ts";
import { addShare } from "./commands/share.ts";
import { addSpace } from "./commands/space.ts";
import { addStatus } from "./commands/status.ts";
import { addTimes } from "./commands/times.ts";
import { addUpkeep } from "./commands/upkeep.ts";
import { path } from "./flags.ts";
import { yieldToTargets } from "./name-clash.ts";
import { setting } from "./params.ts";
import type { CommonFlags, Session } from "./session.ts";

type Adder = (program: Command, session: Session) => void;

const GROUPS: Record<string, Adder[]> = {
  "Build and read:": [addMake, addRead, addRepl],
  "Look at the plan:": [addStatus, addExplain, addGraph],
  "Look at past runs:": [addRuns, addDiff, addTimes, addHistory],
  "Keep the store:": [addSpace, addUpkeep],
  "Start and convert projects:": [addScripts],
  "Use other machines:": [addShare, addCluster],
};

const EPILOGUE = `
Without a command, rmake runs make: see \`rmake make --help\`.
Exit status: 0 done, 1 a target or a check failed, 2 a wrong call or a broken
plan, 130 interrupted.`;

/** The parser, with every command. It throws instead of exiting, and prints only help and the version. */
export function createProgram(session: Session): Command {
  const program = new Command("rmake")
    .usage("[command] [names...] [options]")
    .description("Runs a data pipeline written in TypeScript, and reruns only what an edit affects.")
    .option("-f, --file <plan>", "the plan (default: plan.ts here or in a parent folder)", path)
    .option("--store <folder>", 'the store, or "memory" (default: .rmake beside the plan)', (text) =>
      text === "memory" ? text : path(text),
    )
    .option("--set <name=value>", "give a parameter this value; may be repeated", setting)
    .option("--params <file>", "take parameters from this JSON or YAML file", path)
    .option("--json", "print the result as JSON")
    .version(version, "-V, --version", "print rmake's version")
    .helpOption("-h, --help", "print this help")
    .addHelpText("after", EPILOGUE)
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({ writeOut: (text) => session.out.write(text), writeErr: () => {} })
    .exitOverride()
    .hook("preAction", () => void (session.flags = program.opts<CommonFlags>()));
  for (const [heading, adders] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of adders) add(program, session);
  }
  yieldToTargets(program, session);
  return program.commandsGroup("Get help:").helpCommand("help [command]", "print a command's help");
}
