// Slurm's commands take options from variables, which users and sites set in their profiles.

/** The options of `sbatch` whose variables are not `SBATCH_` and the option's name in capitals. */
const VARIABLES: Record<string, string[] | undefined> = {
  time: ["TIMELIMIT"],
  mem: ["MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"],
  "mem-per-cpu": ["MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"],
  "no-requeue": ["REQUEUE"],
  output: ["OUTPUT", "ERROR"],
};

const LONG_NAMES: Record<string, string | undefined> = {
  A: "account",
  C: "constraint",
  G: "gpus",
  J: "job-name",
  M: "clusters",
  o: "output",
  p: "partition",
  q: "qos",
  t: "time",
};

/** These would run a job several times, or make `sbatch` wait for its end. */
const NEVER = ["ARRAY_INX", "WAIT"];

/** The environment for submitting `script`. A variable would beat the script's directive, so it is left out. */
export function withoutOverrides(env: NodeJS.ProcessEnv, script: string): NodeJS.ProcessEnv {
  const directives = script.split("\n").filter((line) => line.startsWith("#SBATCH"));
  const options = directives.flatMap((line) => [...line.matchAll(/\s(?:--([\w-]+)|-(\w))/g)]);
  const names = options.flatMap(([, long, short]) => {
    const option = long ?? LONG_NAMES[short] ?? "";
    return VARIABLES[option] ?? option.toUpperCase().replaceAll("-", "_");
  });
  const unwanted = [...NEVER, ...names].map((name) => `SBATCH_${name}`);
  if (names.includes("CLUSTERS")) unwanted.push("SLURM_CLUSTERS");
  return without(env, (name) => unwanted.includes(name));
}

/** The environment for listing and cancelling, without the variables that would hide jobs or ask for confirmation. */
export function withoutFilters(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return without(env, (name) => /^(SQUEUE_(?!FORMAT)|SCANCEL_)/.test(name));
}

function without(env: NodeJS.ProcessEnv, isUnwanted: (name: string) => boolean): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !isUnwanted(name)));
}
