// The layered plan beside other tools, and beside itself at other sizes.
import { type Bench, count, Folder, RMAKE, type Case } from "../bench.ts";
import { lastStep, layered, layeredPlan } from "../layered.ts";
import { make, ninja, type Peer, peerFromScratch, prebuilt, snakemake, wireit } from "../peers.ts";
import { drake, targets } from "../r-peers.ts";
import type { Row } from "../table.ts";

function idle(bench: Bench, size: number, atMost: number): Row {
  const { folder } = layered(bench, size);
  const peer = ninja();
  const built = prebuilt([peer], size);
  const [ours, theirs] = bench.compare(
    () => folder.time(RMAKE),
    () => built.time(peer.command),
  );
  return { label: `layered, ${count(size)}, nothing to do`, ours, versus: "ninja", theirs, goal: { atMost } };
}

export const noop: Case = (bench) => [idle(bench, bench.size(100_000), 0.3), idle(bench, bench.size(10_000), 1.5)];

function fromScratch(bench: Bench, size: number, faster: number): Row {
  const [ours, theirs] = [layered(bench, size), peerFromScratch(bench, ninja(), size)].map((each) => each.scratch);
  return { label: `layered, ${count(size)}, from scratch`, ours, versus: "ninja", theirs, goal: { faster } };
}

export const scratch: Case = (bench) => [
  fromScratch(bench, bench.size(10_000), 30),
  fromScratch(bench, bench.size(100_000), 60),
];

export const edit: Case = (bench) => {
  const size = bench.size(100_000);
  const { folder, scratch: theirs } = layered(bench, size);
  // Each edit is new, so that no earlier result can be restored.
  let edits = 0;
  const ours = bench.sample(() => {
    folder.write("plan.ts", layeredPlan(size, ++edits));
    return folder.time(RMAKE);
  });
  const { name, value } = lastStep(size);
  folder.expect(name, value + edits);
  return [{ label: `layered, ${count(size)}, one target edited`, ours, versus: "from scratch", theirs }];
};

export const million: Case = (bench) => {
  const size = bench.size(100_000);
  const [small, large] = [layered(bench, size), layered(bench, size * 10)];
  const label = `layered, ${count(size * 10)}`;
  const versus = `layered, ${count(size)}`;
  const megabytes = (large.noop.megabytes! * 2 ** 20) / 1e6;
  return [
    { label: `${label}, from scratch`, ours: large.scratch, versus, theirs: small.scratch, goal: { atMost: 12 } },
    { label: `${label}, nothing to do`, ours: large.noop, versus, theirs: small.noop, goal: { atMost: 10 } },
    {
      label: `${label}, memory with nothing to do`,
      finding: `${megabytes.toFixed(0)} MB`,
      wanted: "< 600 MB",
      met: megabytes < 600,
    },
  ];
};

export const view: Case = (bench) => {
  const size = bench.size(100_000);
  const folder = new Folder({ "plan.ts": layeredPlan(size) });
  const [theirs, ours] = bench.compare(
    () => folder.fromScratch(["-q"]),
    () => folder.fromScratch([], true),
  );
  const { name, value } = lastStep(size);
  folder.expect(name, value);
  return [{ label: `the live view, ${count(size)} from scratch`, ours, versus: "`-q`", theirs, goal: { atMost: 1.1 } }];
};

function besidePeers(bench: Bench, size: number, all: Peer[]): Row[] {
  const ours = layered(bench, size);
  const label = `layered, ${count(size)}`;
  return all.flatMap((peer): Row[] => {
    const theirs = peerFromScratch(bench, peer, size);
    const again = bench.sample(() => theirs.folder.time(peer.command));
    return [
      { label: `${label}, from scratch`, ours: ours.scratch, versus: peer.name, theirs: theirs.scratch },
      { label: `${label}, nothing to do`, ours: ours.noop, versus: peer.name, theirs: again },
    ];
  });
}

export const peers: Case = async (bench) =>
  besidePeers(bench, bench.size(1_000), [ninja(), make(), snakemake(), await wireit()]);

export const r: Case = (bench) => besidePeers(bench, bench.size(10_000), [drake(), targets()]);
