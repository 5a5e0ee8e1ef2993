//! What a run is asked to do.

use serde::Deserialize;
use ts_rs::TS;

use crate::plan::TargetOptions;

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
pub enum Purpose {
    #[default]
    Make,
    /// Decide as `Make` would, but run no command and write nothing.
    Survey,
    /// A survey that keeps the named targets' values under their new fingerprints.
    Accept,
    /// A survey that ends by sending the stored results to the remote.
    Push,
    /// A survey that restores what it can, and fetches every value from the remote.
    Pull,
}

impl Purpose {
    /// Whether the run changes records and output files as it goes.
    pub fn writes(self) -> bool {
        matches!(self, Self::Make | Self::Pull)
    }
}

/// The plan's config with the flags applied.
#[derive(Default, Deserialize, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct RunOptions {
    #[ts(inline)]
    pub purpose: Purpose,
    /// Empty for all.
    pub targets: Vec<String>,
    pub force: bool,
    pub jobs: u32,
    pub seed: i64,
    pub keep_going: bool,
    pub recover: bool,
    /// The shared remote: an absolute path, or `s3://bucket/prefix`.
    pub remote: Option<String>,
    pub max_expand: Option<usize>,
    /// At most this many commands run.
    pub max_builds: Option<u32>,
    /// For the targets that have no such option of their own.
    pub defaults: TargetOptions,
    /// Commands go to a back end, unless they are `local`.
    pub is_remote: bool,
    /// The back end runs the commands of pools side by side on one worker, beyond `jobs`.
    pub shares_workers: bool,
    /// A debugger may hold a command for any time.
    pub is_inspected: bool,
    /// Also emit `started` and `skipped` events.
    pub verbose: bool,
    /// How long the first worker took to start and load the plan.
    pub load_seconds: f64,
    pub node: String,
    /// The plan's parameters as it was loaded.
    #[ts(inline)]
    pub params: Vec<rmake_store::LoggedParam>,
    /// The files that the load read or looked for.
    pub modules: Vec<std::path::PathBuf>,
    /// For an `accept` that is an `mv`: the old name and the new.
    pub moved: Option<[String; 2]>,
}
