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
    #[ts(inline)]
    pub memory: Option<Memory>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
pub enum Memory {
    #[default]
    Lookahead,
    Speed,
    Autoclean,
}
