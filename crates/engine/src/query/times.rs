//! `predict`: the survey's graph with times, for the simulation.

use std::collections::BTreeMap;

use rmake_store::time;
use serde::Deserialize;

use crate::error::Result;
use crate::predict::{Prediction, Task, predict};
use crate::run::state::State;
use crate::run::step::{Id, Kind, Phase};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PredictOptions {
    jobs: u32,
    from_scratch: bool,
    times: BTreeMap<String, f64>,
    default_time: f64,
}

impl State {
    pub fn prediction(&self, options: &PredictOptions) -> Result<Prediction> {
        options.times.keys().try_for_each(|name| self.find(name).map(drop))?;
        let task = |id: Id| {
            let step = &self[id];
            let is_unexpanded = step.kind == Kind::Gather && self.families[&id].members.is_none();
            let runs = step.is_stale() || options.from_scratch && step.phase != Phase::Idle;
            let given = options.times.get(&*step.name).or(options.times.get(&**self.plan.name(step.declaration)));
            let recorded = step.head.as_ref().filter(|_| !is_unexpanded).map(|head| time::seconds(head.seconds));
            Task {
                name: (runs && (step.kind.is_shown() || is_unexpanded)).then(|| step.name.to_string()),
                seconds: given.copied().or(recorded),
                priority: self.plan.settings(step.declaration).priority,
                cores: self.cores(id),
                needs: self.needed_by(id).collect(),
            }
        };
        let tasks: Vec<_> = (0..self.graph.node_count() as Id).map(task).collect();
        Ok(predict(&tasks, options.jobs, options.default_time))
    }
}
