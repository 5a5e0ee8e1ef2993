//! The options of a target that are plain data. `ts/plan/rules.ts` checks them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// The settings of a target that are plain data.
#[derive(Clone, Default, Deserialize, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct TargetOptions {
    pub retries: Option<u32>,
    /// Seconds before the first retry; it doubles each time, up to `max` (default 60). Jitter takes off up to half.
    #[ts(optional, type = "number | { seconds: number; max?: number }")]
    pub backoff: Option<Backoff>,
    /// Seconds of wall time.
    pub timeout: Option<f64>,
    /// Seconds of CPU time.
    pub cpu_timeout: Option<f64>,
    pub seed: Option<u32>,
    /// Higher starts first.
    pub priority: Option<f64>,
    /// How many of `jobs` this target occupies.
    pub cores: Option<u32>,
    /// Never leaves the machine that runs `rmake`.
    pub local: Option<bool>,
    /// The label of the remote workers that may take it.
    pub worker: Option<String>,
    /// Values for the batch template's placeholders.
    #[ts(optional, type = "Record<string, string | number>")]
    pub resources: Option<BTreeMap<String, serde_json::Value>>,
    /// Its number, or its flat record of numbers, is shown by `rmake runs` and `rmake diff`.
    pub metric: Option<bool>,
    #[ts(inline)]
    pub memory: Option<Memory>,
    /// Keep copies of its output files: always, never, or up to this many megabytes in all. Default 256.
    #[ts(optional, type = "boolean | number")]
    pub keep_files: Option<KeepFiles>,
    /// Drop the value once its readers are built, and make it again only if one of them must run.
    pub temporary: Option<bool>,
    /// It changes something outside its value, such as a table, and may safely do so again.
    pub effect: Option<bool>,
    /// `false`: its result never goes to the remote.
    pub share: Option<bool>,
    /// Only a family has it, so `FamilyOptions` declares it.
    #[ts(skip)]
    pub allow_failures: Option<Allowance>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged)]
pub enum KeepFiles {
    Always(bool),
    Megabytes(f64),
}

impl Default for KeepFiles {
    fn default() -> Self {
        Self::Megabytes(256.0)
    }
}

impl KeepFiles {
    pub fn bytes(self) -> u64 {
        match self {
            Self::Always(true) => u64::MAX,
            Self::Always(false) => 0,
            Self::Megabytes(megabytes) => (megabytes * 1e6) as u64,
        }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged)]
pub enum Backoff {
    Seconds(f64),
    Bounded { seconds: f64, max: Option<f64> },
}

/// How many of a family's members may fail.
#[derive(Clone, Copy, Deserialize)]
#[serde(untagged)]
pub enum Allowance {
    Any(bool),
    AtMost(f64),
}

impl Allowance {
    pub fn covers(self, failures: u32) -> bool {
        match self {
            Self::Any(is_allowed) => is_allowed,
            Self::AtMost(most) => f64::from(failures) <= most,
        }
    }
}

/// A limit that commands share.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PoolSpec {
    /// Equal for the same pool, in every load of the plan.
    pub id: String,
    pub name: String,
    pub concurrency: Option<u32>,
    pub per_second: Option<f64>,
    pub per_minute: Option<f64>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
pub enum Memory {
    #[default]
    Lookahead,
    Speed,
    Autoclean,
}
