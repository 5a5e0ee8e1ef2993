// A real S3 server on loopback, for the tests and the benchmarks: SeaweedFS.
import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { condaFolder } from "./conda.ts";
import { ScriptError, which } from "./shell.ts";

const PACKAGE = "seaweedfs=4.18";
const START_MS = 100_000;
const PORT_FLAGS = ["master", "volume", "filer", "s3"].flatMap((part) => [`-${part}.port`, `-${part}.port.grpc`]);

/** The only credentials that the server takes. Anyone may use a bucket whose name starts with `open`. */
export const S3_KEYS = { AWS_ACCESS_KEY_ID: "test-key", AWS_SECRET_ACCESS_KEY: "test-secret" } as const;

const IDENTITIES = [
  {
    name: "team",
    credentials: [{ accessKey: S3_KEYS.AWS_ACCESS_KEY_ID, secretKey: S3_KEYS.AWS_SECRET_ACCESS_KEY }],
    actions: ["Admin", "Read", "List", "Write"],
  },
  { name: "anonymous", actions: ["Read:open*", "List:open*", "Write:open*"] },
];

/** The server's program: `weed` on the PATH, or else conda-forge's, which is installed in the build cache. */
export async function ensureS3(): Promise<string> {
  return which("weed") ?? join(await condaFolder([PACKAGE]), "bin", "weed");
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export interface S3Server {
  origin: string;
  /** Creates a bucket, and resolves once it takes objects. */
  createBucket(name: string): Promise<void>;
  stop(): Promise<void>;
}

/** Starts an empty server. */
export async function startS3(): Promise<S3Server> {
  const [dir, ports] = [fs.mkdtempSync(join(tmpdir(), "rmake-s3-")), await freePorts(PORT_FLAGS.length)];
  const origin = (part: string): string => `http://127.0.0.1:${ports[PORT_FLAGS.indexOf(`-${part}.port`)]}`;
  fs.writeFileSync(join(dir, "s3.json"), JSON.stringify({ identities: IDENTITIES }));
  const log = fs.openSync(join(dir, "log"), "w");
  const flags = `server -dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.peers=none -s3
    -s3.port.iceberg=0 -s3.config=s3.json -master.volumeSizeLimitMB=1024 -volume.max=64 -volume.preStopSeconds=0
    -volume.minFreeSpace=0 -filer.localSocket=f.sock -s3.localSocket=s.sock`.split(/\s+/);
  const args = [...flags, ...PORT_FLAGS.map((flag, at) => `${flag}=${ports[at]}`)];
  const child = spawn(await ensureS3(), args, {
    cwd: dir,
    env: { HOME: dir, ...S3_KEYS },
    stdio: ["ignore", log, log],
  });
  const ended = once(child, "exit");
  // It takes half a minute to end on SIGTERM.
  const kill = (): boolean => child.kill("SIGKILL");
  process.on("exit", kill);

  async function insist(url: string, init: RequestInit): Promise<void> {
    for (const deadline = Date.now() + START_MS; child.exitCode === null && Date.now() < deadline; await sleep(100)) {
      const response = await fetch(url, init).catch(() => undefined);
      await response?.arrayBuffer();
      if (response?.ok || response?.status === 409) return;
    }
    throw new ScriptError(`SeaweedFS did not start:\n${fs.readFileSync(join(dir, "log"), "utf8").slice(-3000)}`);
  }
  return {
    origin: origin("s3"),
    async createBucket(name) {
      // A folder of the filer is a bucket, and writing there needs no signature.
      const probe = `${origin("filer")}/buckets/${name}/probe`;
      await insist(probe, { method: "PUT", body: "probe" });
      await insist(probe, { method: "DELETE" });
      await insist(`${origin("s3")}/status`, {});
    },
    async stop() {
      process.off("exit", kill);
      kill();
      await ended;
      fs.closeSync(log);
      fs.rmSync(dir, { recursive: true, force: true });
    },
  };
}
