// Writes the log that ninja 1.11 keeps of a build, to spare the 100,000 processes of a build that is not measured.

const MULTIPLIER = 0xc6a4a7935bd1e995n;

function scramble(word: bigint): bigint {
  return BigInt.asUintN(64, word * MULTIPLIER);
}

function fold(word: bigint): bigint {
  return word ^ (word >> 47n);
}

/** MurmurHash64A with ninja's seed. */
function commandHash(command: string): string {
  const length = Buffer.byteLength(command);
  const bytes = Buffer.alloc(length + 8);
  bytes.write(command);
  let hash = 0xdecafbaddecafbadn ^ scramble(BigInt(length));
  let at = 0;
  for (; at + 8 <= length; at += 8) hash = scramble(hash ^ scramble(fold(scramble(bytes.readBigUInt64LE(at)))));
  if (at < length) hash = scramble(hash ^ bytes.readBigUInt64LE(at));
  return fold(scramble(fold(hash))).toString(16);
}

/** The text of `.ninja_log`. A ninja that has another format discards it and builds for itself. */
export function ninjaLog(outputs: { path: string; mtimeNs: bigint; command: string }[]): string {
  const lines = outputs.map(({ path, mtimeNs, command }) => `0\t1\t${mtimeNs}\t${path}\t${commandHash(command)}\n`);
  return `# ninja log v5\n${lines.join("")}`;
}
