import type { Command } from "commander";
import type { MakeOptions, TransferOptions } from "../../project/types.ts";
import type { Pulled, Pushed } from "../../protocol/results.ts";
import { bytes, count, plural } from "../../protocol/units.ts";
import { few } from "../../ui/text.ts";
import { TransferLine } from "../../ui/transfer.ts";
import { someNames, surveyOptions, withTransferFlags } from "../flags.ts";
import type { Session } from "../session.ts";

const MOST_NAMES = 5;

const WITHHELD: Record<Pushed["withheld"][number]["reason"], string> = {
  share: "with `share: false`",
  effect: "with `effect`",
  unobserved: "whose files were not all observed",
  inPlace: "that changed a file in place",
  outside: "with an output outside the project, or a link",
  secret: "with a secret in an output or a URL",
  path: "holding the `.path` of another value",
  outdated: "outdated or not built",
  missing: "whose value or output is no longer here",
};

function pushedLines({ pushed, present, withheld, bytes: size }: Pushed): string[] {
  const sent = pushed > 0 ? `Pushed ${plural(pushed, "result")} (${bytes(size)})` : "Nothing to push";
  const groups = Object.entries(WITHHELD).flatMap(([reason, text]) => {
    const names = withheld.filter((each) => each.reason === reason).map(({ name }) => name);
    return names.length > 0 ? [`  ${count(names.length)} ${text}: ${few(names, MOST_NAMES)}`] : [];
  });
  return [
    `${sent}${present > 0 ? `; the remote already had ${count(present)}` : ""}.`,
    ...(withheld.length > 0 ? [`Kept back ${plural(withheld.length, "result")}:`, ...groups] : []),
  ];
}

function pulledLines({ fetched, missing, bytes: size }: Pulled): string[] {
  return [
    `Pulled ${plural(fetched.length, "result")} (${bytes(size)}).`,
    ...(missing.length > 0 ? [`${plural(missing.length, "target")} still to build: ${few(missing, MOST_NAMES)}`] : []),
  ];
}

/** Runs a transfer with its progress on standard error, and stops it on Ctrl-C. */
async function withProgress<T>(
  session: Session,
  verb: string,
  transfer: (options: Pick<TransferOptions, "signal" | "onProgress">) => Promise<T>,
  isQuiet: boolean = false,
): Promise<T> {
  const line = isQuiet || session.flags.json ? undefined : new TransferLine(session.err, verb);
  session.interrupts.beforeExit = () => line?.close();
  try {
    return await transfer({ signal: session.interrupts.signal(), onProgress: (progress) => line?.show(progress) });
  } finally {
    line?.close();
  }
}

/** The end of `make --push`. */
export async function pushAfterRun(session: Session, options: MakeOptions, isQuiet: boolean): Promise<void> {
  const { targets, seed, maxExpand, remote } = options;
  const push = (watch: TransferOptions): Promise<Pushed> =>
    session.project.push(targets, { seed, maxExpand, remote, ...watch });
  const pushed = await withProgress(session, "Pushing", push, isQuiet);
  if (session.streaming) session.emit({ type: "pushed", time: Date.now(), ...pushed });
  if (!isQuiet) session.err.lines(pushedLines(pushed));
}

/** `push` and `pull`. */
export function addShare(program: Command, session: Session): void {
  const command = (name: string, description: string): Command =>
    withTransferFlags(program.command(name))
      .description(description)
      .argument("[names...]", "targets, families or members");
  command("push", "send these results and what they need, or all, to the remote").action(
    async (names: string[], flags: TransferOptions) => {
      const pushed = await withProgress(session, "Pushing", (watch) =>
        session.project.push(someNames(names), { ...surveyOptions(flags), ...watch }),
      );
      await session.show(pushed, pushedLines);
    },
  );
  command("pull", "fetch these results and what they need, or all, and run no command").action(
    async (names: string[], flags: TransferOptions) => {
      const pulled = await withProgress(session, "Pulling", (watch) =>
        session.project.pull(someNames(names), { ...surveyOptions(flags), ...watch }),
      );
      await session.show(pulled, pulledLines);
    },
  );
}
