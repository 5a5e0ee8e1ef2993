import { randomBytes } from "node:crypto";
import { mkdir, open, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import type { BatchConfig } from "../../protocol/backend-config.ts";
import { milliseconds, OUTPUT_LIMIT } from "../outcome.ts";
import type { News } from "../processes/protocol.ts";
import type { JobResult } from "../../protocol/backend.ts";
import type { SchedulerName } from "../../protocol/backend-names.ts";

/** What a later run needs to collect or cancel a job. */
export interface Receipt {
  scheduler: SchedulerName;
  name: string;
  /** The key of the target's job. A launched worker has none. */
  key?: string;
  /** Whether the job's name starts with its folder's tag. */
  tagged: boolean;
  /** Absent until the scheduler has answered. */
  id?: string;
  /** Set when Slurm says which of its clusters took the job. */
  cluster?: string;
}

/** The JSON files of a job's folder. The coordinator writes the first two and the job the others. */
interface Files {
  /** The job goes on only while this file exists. */
  spec: unknown;
  receipt: Receipt;
  progress: News;
  result: JobResult;
}

/** The folder on the shared file system through which the coordinator and one batch job talk. */
export class JobFolder {
  readonly path: string;

  constructor(path: string) {
    this.path = path;
  }

  static async create(parent: string): Promise<JobFolder> {
    // Ten characters, as many as Grid Engine shows of a name, and it refuses a leading digit.
    const folder = new JobFolder(join(parent, `rm${randomBytes(4).toString("hex")}`));
    await mkdir(folder.path, { recursive: true, mode: 0o700 });
    return folder;
  }

  static async list(parent: string): Promise<JobFolder[]> {
    const names = await readdir(parent).catch(() => []);
    return names.filter((name) => /^rm[\da-f]{8}$/.test(name)).map((name) => new JobFolder(join(parent, name)));
  }

  /** Starts the name of its job. */
  get tag(): string {
    return basename(this.path);
  }

  get script(): string {
    return join(this.path, "job.sh");
  }

  get log(): string {
    return join(this.path, "job.log");
  }

  /** The names of its files. Listing also makes an NFS client forget that a file was missing. */
  async files(): Promise<string[]> {
    return readdir(this.path).catch(() => []);
  }

  /** Whether the coordinator has withdrawn the job. A passing fault of the file system does not count. */
  async withdrawn(): Promise<boolean> {
    return readFile(join(this.path, "spec.json")).then(
      () => false,
      (error: NodeJS.ErrnoException) => error.code === "ENOENT",
    );
  }

  /** The file's content, or nothing while it is missing or incomplete. */
  async read<K extends keyof Files>(name: K): Promise<Files[K] | undefined> {
    try {
      return JSON.parse(await readFile(join(this.path, `${name}.json`), "utf8")) as Files[K];
    } catch {
      return undefined;
    }
  }

  async write<K extends keyof Files>(name: K, content: Files[K]): Promise<void> {
    const file = join(this.path, `${name}.json`);
    await writeFile(`${file}.part`, JSON.stringify(content));
    await rename(`${file}.part`, file);
  }

  /** The log's end, but nothing before the byte `from`, and the log's size. */
  async readLog(from: number = 0): Promise<{ bytes: Buffer; size: number }> {
    const file = await open(this.log).catch(() => undefined);
    if (!file) return { bytes: Buffer.alloc(0), size: from };
    try {
      const start = Math.max(from, (await file.stat()).size - OUTPUT_LIMIT);
      const { buffer, bytesRead } = await file.read(Buffer.alloc(OUTPUT_LIMIT), 0, OUTPUT_LIMIT, start);
      return { bytes: buffer.subarray(0, bytesRead), size: start + bytesRead };
    } finally {
      await file.close();
    }
  }

  /** Removes it as far as possible: NFS keeps a file that a job still has open, and a later run tries again. */
  async remove(): Promise<void> {
    await rm(join(this.path, "spec.json"), { force: true }).catch(() => {});
    await rm(this.path, { recursive: true, force: true }).catch(() => {});
  }
}

/** How many milliseconds a file may take to appear. The default is the longest that NFS caches what it has seen. */
export function latencyOf(config: BatchConfig | undefined): number {
  return milliseconds("batch.latency", config?.latency, 60);
}

/** Whether a file that another machine wrote can be seen whole. */
export async function hasArrived(folder: string, name: string, size: number): Promise<boolean> {
  // Opening the folder, then the file, makes an NFS client ask the server about each.
  await open(folder).then(
    (handle) => handle.close(),
    () => {},
  );
  const file = await open(join(folder, name)).catch(() => undefined);
  try {
    return (await file?.stat())?.size === size;
  } finally {
    await file?.close();
  }
}
