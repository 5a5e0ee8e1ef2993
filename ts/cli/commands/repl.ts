import type { Command } from "commander";
import { safeLines } from "../../ui/text.ts";
import { usage } from "../flags.ts";
import type { Session } from "../session.ts";

/** `repl`. */
export function addRepl(program: Command, session: Session): void {
  program
    .command("repl")
    .description("open a prompt in which each target's name is its stored value")
    .argument("[name]", "a target or a member: also give what its command would get")
    .action(async (name: string | undefined) => {
      const { out, err, flags } = session;
      if (flags.json) throw usage("repl has no --json", "Type console.log(JSON.stringify(…)), or use `rmake read`.");
      const print = (text: string): void => (out.lines([text]), out.send());
      const tell = (text: string): void => (err.lines(safeLines(text)), err.send());
      if (!(await session.project.repl({ name, print, tell, colours: out.terminal && process.stdout.hasColors() }))) {
        session.status = 1;
      }
    });
}
