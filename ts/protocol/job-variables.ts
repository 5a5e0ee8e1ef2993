// The environment variables that a batch scheduler sets for a job. They differ between the coordinator and each job,
// so they are no dependency. The index of an array job is not among them: it tells a program which data to use.

/** These never count, in a job or outside one. */
const ALWAYS = new RegExp(
  [
    "^(SLURMD?_(?!ARRAY_TASK_)|SGE_(?!TASK_))",
    "^PBS_(O_|JOB|NODE|NUM_|(NP|QUEUE|ENVIRONMENT|WALLTIME|GPUFILE|TASKNUM|VNODENUM)$)",
    "^(TMP|TMPDIR|NSLOTS|NHOSTS|NQUEUES|PE_HOSTFILE|(CUDA|ROCR)_VISIBLE_DEVICES|GPU_DEVICE_ORDINAL|ZE_AFFINITY_MASK)$",
  ].join("|"),
);

/** Names that schedulers set, and that a user may have chosen too. A job gets the user's value back. */
const PLAIN_NAMES = "ARC ENVIRONMENT HOSTNAME JOB_ID JOB_NAME JOB_SCRIPT PE QUEUE REQUEST RESTARTED".split(" ");
const OWN = "RMAKE_OWN_";

/** Whether the variable never counts, whatever its value. */
export function isJobVariable(name: string): boolean {
  return ALWAYS.test(name);
}

/** Whether the variable's present value is a scheduler's, so that it counts as unset. */
export function isSetByScheduler(name: string, env: NodeJS.ProcessEnv): boolean {
  if (name.startsWith("SGE_TASK_")) return env[name] === "undefined";
  if (!PLAIN_NAMES.includes(name) || env[name] === env[OWN + name]) return false;
  if (name === "ENVIRONMENT") return env[name] === "BATCH";
  return env.SGE_JOB_SPOOL_DIR !== undefined || (name === "HOSTNAME" && namesThisMachine(env));
}

// Login shells export HOSTNAME too, and Slurm sets it to its own name for the node.
function namesThisMachine({ HOSTNAME = "", SLURMD_NODENAME }: NodeJS.ProcessEnv): boolean {
  const own = process.getBuiltinModule("node:os").hostname();
  return HOSTNAME === SLURMD_NODENAME || HOSTNAME.split(".")[0] === own.split(".")[0];
}

/** Copies of the user's variables that a scheduler would overwrite, to be sent with a job. */
export function saveOwnVariables(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const own = PLAIN_NAMES.filter((name) => env[name] !== undefined && !isSetByScheduler(name, env));
  return Object.fromEntries(own.map((name) => [OWN + name, env[name]]));
}

/** In a job, puts back what {@link saveOwnVariables} sent. */
export function restoreOwnVariables(env: NodeJS.ProcessEnv): void {
  for (const name of PLAIN_NAMES) if (env[OWN + name] !== undefined) env[name] = env[OWN + name];
}
