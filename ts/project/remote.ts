// Says which remote a call means.
import { resolve } from "node:path";
import { RmakeError } from "../protocol/errors.ts";

/** A URL as it is, and a folder as an absolute path that starts at `base`. */
export function remoteAt(base: string, remote: string): string {
  return /^[a-z][a-z\d+.-]+:\/\//i.test(remote) ? remote : resolve(base, remote);
}

/** The call's own remote, else the variable's, else the config's. */
export function chooseRemote(root: string, given?: string | false, configured?: string): string | undefined {
  const remote = given ?? (process.env.RMAKE_REMOTE || configured);
  return remote ? remoteAt(root, remote) : undefined;
}

/** The error of a command that needs a remote. */
export function noRemote(): RmakeError {
  const hint = "Give a folder or s3://bucket/prefix as `remote` in the config, as RMAKE_REMOTE, or with --remote.";
  return new RmakeError({ code: "USAGE", message: "This project has no remote.", hint });
}
