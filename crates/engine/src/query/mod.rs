//! Answers questions from a survey that has ended. Results have the shapes of `ts/protocol/results.ts`.

mod deps;
mod graph;
mod status;
mod times;
mod why;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::run::Run;
use crate::run::step::Phase;

#[derive(Deserialize)]
#[serde(tag = "query", rename_all = "camelCase")]
pub enum Query {
    Outdated,
    List,
    IsOutdated { name: String },
    Why { name: String },
    Deps { name: String },
    MissingInputs,
    Graph(graph::GraphOptions),
    Predict(times::PredictOptions),
    Manifest,
    Planned,
    Accepted,
}

impl Run {
    /// The answer as JSON.
    pub fn query(&self, query: Query) -> Result<String> {
        let state = self.state.lock();
        state.fatal.clone().map_or(Ok(()), Err)?;
        Ok(match query {
            Query::Outdated => json(&state.outdated()),
            Query::List => json(&state.list()),
            Query::IsOutdated { name } => json(&state.is_outdated(state.find(&name)?)),
            Query::Why { name } => json(&state.why(state.find(&name)?)),
            Query::Deps { name } => json(&state.deps(state.find(&name)?)),
            Query::MissingInputs => json(&state.plan.missing_inputs(state.plan.ids(), false)),
            Query::Graph(options) => json(&state.drawing(&options)?),
            Query::Predict(options) => json(&state.prediction(&options)?),
            Query::Manifest => json(&state.manifest()),
            Query::Planned => json(&state.planned()),
            Query::Accepted => json(
                &state
                    .shown()
                    .filter(|&id| state[id].phase == Phase::Built)
                    .map(|id| &state[id].name)
                    .collect::<Vec<_>>(),
            ),
        })
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("results have only text keys")
}
