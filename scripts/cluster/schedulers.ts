import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { output, run, step } from "../lib/shell.ts";
import type { Need } from "../lib/system.ts";

function debian(name: string, file: string): Need {
  return { name, present: () => existsSync(file), packages: { "apt-get": name } };
}

/** What the two scripts beside this file need. */
export const SCHEDULER_PACKAGES: Need[] = [
  debian("slurmctld", "/usr/sbin/slurmctld"),
  debian("slurmd", "/usr/sbin/slurmd"),
  debian("slurmdbd", "/usr/sbin/slurmdbd"),
  debian("mariadb-server", "/usr/sbin/mariadbd"),
  debian("slurm-client", "/usr/bin/sbatch"),
  debian("munge", "/usr/sbin/munged"),
  debian("gridengine-master", "/usr/lib/gridengine/sge_qmaster"),
  debian("gridengine-exec", "/usr/lib/gridengine/sge_execd"),
  debian("gridengine-client", "/usr/lib/gridengine/qsub"),
  debian("gcc", "/usr/bin/gcc"),
  debian("libc6-dev", "/usr/include/netinet/in.h"),
  debian("iproute2", "/bin/ss"),
];

/** Runs `work` with a private Slurm and Grid Engine on loopback. It gets the variables that lead clients to them. */
export function withSchedulers(work: (env: Record<string, string>) => void): void {
  // Not the user's temporary folder: sockets need a short path.
  const folder = mkdtempSync("/tmp/rmake-cluster-");
  const control = (name: string, verb: string): string[] => [
    `scripts/cluster/${name}-local`,
    verb,
    `${folder}/${name}`,
  ];
  const started: string[] = [];
  const env: Record<string, string> = {};
  // With a listener, Ctrl-C ends only the work, and the daemons are still stopped.
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
  try {
    for (const name of ["slurm", "sge"]) {
      step(`Starting ${name} in ${folder}`);
      const exports = output("bash", control(name, "start"));
      started.push(name);
      for (const [, variable, value] of exports.matchAll(/(\w+)=(\S+)/g)) env[variable] = value;
    }
    work(env);
  } finally {
    for (const name of started) run("bash", control(name, "stop"));
  }
  // After a failure, the daemons' logs stay.
  rmSync(folder, { recursive: true });
}
