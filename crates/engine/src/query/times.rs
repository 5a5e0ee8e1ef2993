//! `predict`: the survey's graph with times, for the simulation.

use std::collections::BTreeMap;

use rmake_store::time;
use serde::Deserialize;

use super::Survey;
use crate::error::Result;
use crate::graph::{Id, Kind, Phase};
use crate::schedule::predict::{Prediction, Task, predict};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PredictOptions {
    jobs: u32,
    from_scratch: bool,
    times: BTreeMap<String, f64>,
    default_time: f64,
}

impl Survey<'_> {
    pub fn prediction(&self, options: &PredictOptions) -> Result<Prediction> {
        options.times.keys().try_for_each(|name| self.find(name).map(drop))?;
        let task = |id: Id| {
            let step = &self[id];
            let is_unexpanded = step.kind == Kind::Gather && self.families.members(id).is_none();
            let runs = step.is_stale() || options.from_scratch && step.phase != Phase::Idle;
            let given = options.times.get(&*step.name).or(options.times.get(&**self.plan.name(step.declaration)));
            let recorded = step.head.as_ref().filter(|_| !is_unexpanded).map(|head| time::seconds(head.seconds));
            Task {
                name: (runs && (step.kind.is_shown() || is_unexpanded)).then(|| step.name.to_string()),
                seconds: given.copied().or(recorded),
                priority: self.plan.options(step.declaration).priority.unwrap_or_default(),
                cores: self.cores(id),
                pools: self.pools(id).to_vec(),
                needs: self.graph.needs(id).collect(),
            }
        };
        let tasks: Vec<_> = self.graph.ids().map(task).collect();
        Ok(predict(&tasks, options.jobs, options.default_time))
    }
}
