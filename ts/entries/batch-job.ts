import { JobFolder } from "../backends/batch/job-folder.ts";
import { runBatchJob } from "../backends/batch/target-job.ts";
import { messageOf } from "../backends/outcome.ts";

// Standard output is the job's log.
runBatchJob(new JobFolder(process.argv[2]), (text) => process.stdout.write(text)).catch((error: unknown) => {
  process.stderr.write(`rmake: ${messageOf(error)}\n`);
  process.exitCode = 1;
});
