import { JobFolder } from "../backends/batch/job-folder.ts";
import { messageOf } from "../backends/outcome.ts";
import { runLaunchedWorker } from "../backends/redis/launched-worker.ts";

// Standard output is the job's log.
runLaunchedWorker(new JobFolder(process.argv[2]), (text) => process.stdout.write(`${text}\n`)).catch(
  (error: unknown) => {
    process.stderr.write(`rmake: ${messageOf(error)}\n`);
    process.exitCode = 1;
  },
);
