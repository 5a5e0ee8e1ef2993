//! The environment variables that say how to reach a server.

use std::collections::BTreeMap;
use std::time::Duration;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// A copy of the variables that matter, so that a test or a worker thread can have its own.
#[derive(Clone, Default)]
pub struct Settings(BTreeMap<String, String>);

impl Settings {
    /// Takes what it needs from a whole environment.
    pub fn new<K: AsRef<str>, V: AsRef<str>>(variables: impl IntoIterator<Item = (K, V)>) -> Self {
        let matters = |name: &str| ["AWS_", "RMAKE_", "HOME", "USERPROFILE"].iter().any(|it| name.starts_with(it));
        let set = variables.into_iter().filter(|(name, value)| matters(name.as_ref()) && !value.as_ref().is_empty());
        Self(set.map(|(name, value)| (name.as_ref().into(), value.as_ref().trim().into())).collect())
    }

    /// Those of this process.
    pub fn of_process() -> Self {
        Self::new(std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok())))
    }

    /// A variable that is set and not empty.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// How long a server may take to answer, or stall.
    pub(crate) fn timeout(&self) -> Duration {
        let seconds = self.get("RMAKE_REMOTE_TIMEOUT").and_then(|text| text.parse::<f64>().ok());
        seconds.filter(|seconds| *seconds > 0.0).map_or(DEFAULT_TIMEOUT, |it| Duration::from_secs_f64(it.min(86_400.0)))
    }
}
