import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { type Live, type Rig, rig, type RunOptions } from "../rig.ts";

/** Needs escaping in a URL, and starts with a word that can be searched for. */
export const PASSWORD = "opensesame/@#";

export function freePort(): Promise<number> {
  return new Promise((resolve) => {
    const server = createServer().listen(0, "127.0.0.1", () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resolve(port));
    });
  });
}

/** A Redis server on loopback, with a password and without persistence, that ends with the test. */
export class RedisServer {
  readonly home: Rig = rig();
  port = 0;
  private tls = false;
  private args: string[] = [];
  private live?: Live;

  static async start({ tls = false, args = [] as string[] } = {}): Promise<RedisServer> {
    const server = Object.assign(new RedisServer(), { tls, args, port: await freePort() });
    if (tls) server.writeCertificate();
    await server.resume();
    return server;
  }

  get url(): string {
    return this.urlAt(this.port);
  }

  /** Its URL for a relay on another port. */
  urlAt(port: number): string {
    return `${this.tls ? "rediss" : "redis"}://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`;
  }

  /** The flags of a run on this server. */
  get flags(): string[] {
    return ["--backend", "redis", "--redis", this.url];
  }

  /** Starts it again, empty. */
  async resume(): Promise<void> {
    const secure = [
      "--port",
      "0",
      "--tls-auth-clients",
      "no",
      "--tls-cert-file",
      "cert.pem",
      "--tls-key-file",
      "key.pem",
    ];
    const port = this.tls ? [...secure, "--tls-port", `${this.port}`] : ["--port", `${this.port}`];
    this.live = this.home.spawn("redis-server", [
      ...port,
      "--bind",
      "127.0.0.1",
      "--save",
      "",
      "--requirepass",
      PASSWORD,
      ...this.args,
    ]);
    await this.live.waitFor("Ready to accept connections");
  }

  async kill(): Promise<void> {
    await this.live?.kill();
  }

  /** What `redis-cli` prints for a command. */
  ask(...command: string[]): string {
    const env = { ...process.env, REDISCLI_AUTH: PASSWORD };
    return execFileSync("redis-cli", ["-h", "127.0.0.1", "-p", `${this.port}`, ...command], {
      env,
      encoding: "utf8",
    }).trim();
  }

  /** Starts a worker in a copy of the project, and waits until it serves. */
  async worker(copy: Rig, args: string[] = [], options?: RunOptions): Promise<Live> {
    const live = copy.start(["worker", "--redis", this.url, "-j", "1", ...args], options);
    await live.waitFor("Serving the queue");
    return live;
  }

  writeCertificate(): void {
    const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", "key.pem"];
    const subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost"];
    execFileSync("openssl", ["req", "-x509", ...key, ...subject, "-out", "cert.pem"], {
      cwd: this.home.root,
      stdio: "ignore",
    });
  }
}

/** Whether a text gives the server's password away. */
export function leaks(text: string): boolean {
  return text.includes("opensesame");
}

/** The files of a project, its store included, that give the password away. */
export function leakingFiles({ root }: Rig): string[] {
  const files = readdirSync(root, { recursive: true, encoding: "utf8" }).map((file) => join(root, file));
  return files.filter(
    (file) => statSync(file, { throwIfNoEntry: false })?.isFile() && leaks(readFileSync(file, "latin1")),
  );
}
