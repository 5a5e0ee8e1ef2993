// The layered plan beside other tools, and beside itself at other sizes.
import { count, Folder, RMAKE, type Case } from "../bench.ts";
import { lastStep, layered, layeredPlan } from "../layered.ts";
import { make, ninja, peerFromScratch, prebuilt, snakemake, wireit } from "../peers.ts";
import type { Row } from "../table.ts";

export const noop: Case = (bench) => {
  const size = bench.size(100_000);
  const { folder } = layered(bench, size);
  const peers = [ninja(), make()];
  const built = prebuilt(peers, size);
  const [ours, byNinja, byMake] = bench.compare(
    () => folder.time(RMAKE),
    ...peers.map((peer) => () => built.time(peer.command)),
  );
  const label = `layered, ${count(size)}, nothing to do`;
  return [
    { label, ours, versus: "ninja", theirs: byNinja, goal: { atMost: 1 } },
    { label, ours, versus: "ninja", theirs: byNinja, goal: { atMost: 0.6 } },
    { label, ours, versus: "make", theirs: byMake },
  ];
};

export const scratch: Case = (bench) => {
  const size = bench.size(10_000);
  const { folder, scratch: ours } = layered(bench, size);
  const serial = bench.sample(() => folder.fromScratch(["-j", "1"]));
  const { name, value } = lastStep(size);
  folder.expect(name, value);
  const [byNinja, byMake] = [ninja(), make()].map((peer) => peerFromScratch(bench, peer, size).scratch);
  const label = `layered, ${count(size)}, from scratch`;
  return [
    { label, ours, versus: "ninja", theirs: byNinja, goal: { faster: 10 } },
    { label, ours, versus: "ninja", theirs: byNinja, goal: { faster: 40 } },
    { label: `${label}, \`-j 1\``, ours: serial, versus: "ninja, all cores", theirs: byNinja, goal: { faster: 40 } },
    { label, ours, versus: "make", theirs: byMake },
  ];
};

export const edit: Case = (bench) => {
  const size = bench.size(100_000);
  const { folder } = layered(bench, size);
  // Each edit is new, so that no earlier result can be restored.
  let edits = 0;
  const [ours, theirs] = bench.compare(
    () => {
      folder.write("plan.ts", layeredPlan(size, ++edits));
      return folder.time(RMAKE);
    },
    () => folder.time(RMAKE),
  );
  const { name, value } = lastStep(size);
  folder.expect(name, value + edits);
  return [
    {
      label: `layered, ${count(size)}, one target edited`,
      ours,
      versus: "nothing to do",
      theirs,
      goal: { atMost: 1.3 },
    },
  ];
};

export const million: Case = (bench) => {
  const size = bench.size(100_000);
  const [small, large] = [layered(bench, size), layered(bench, size * 10)];
  const label = `layered, ${count(size * 10)}`;
  const [versus, goal] = [`layered, ${count(size)}`, { atMost: 12 }];
  const bytes = Math.max(large.scratch.megabytes!, large.noop.megabytes!) * 2 ** 20;
  return [
    { label: `${label}, from scratch`, ours: large.scratch, versus, theirs: small.scratch, goal },
    { label: `${label}, nothing to do`, ours: large.noop, versus, theirs: small.noop, goal },
    { label: `${label}, peak memory`, finding: `${(bytes / 1e9).toFixed(2)} GB`, wanted: "< 2 GB", met: bytes < 2e9 },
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

export const peers: Case = async (bench) => {
  const size = bench.size(1_000);
  const ours = layered(bench, size);
  const label = `layered, ${count(size)}`;
  return [ninja(), make(), snakemake(), await wireit()].flatMap((peer): Row[] => {
    const theirs = peerFromScratch(bench, peer, size);
    const idle = bench.sample(() => theirs.folder.time(peer.command));
    return [
      { label: `${label}, from scratch`, ours: ours.scratch, versus: peer.name, theirs: theirs.scratch },
      { label: `${label}, nothing to do`, ours: ours.noop, versus: peer.name, theirs: idle },
    ];
  });
};
