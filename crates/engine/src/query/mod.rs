//! The read-only questions that a survey answers once it has ended.

mod check;
pub(crate) mod deps;
mod edits;
mod fold;
pub(crate) mod graph;
pub(crate) mod items;
pub(crate) mod member_list;
mod results;
pub(crate) mod status;
mod times;
pub(crate) mod why;

use std::ops::Deref;

use rmake_store::{Record, Store};
use serde::{Deserialize, Serialize};

use crate::cache::{Cache, Values};
use crate::error::Result;
use crate::fingerprint::{Present, Reason};
use crate::graph::{Id, Kind, Phase};
use crate::run::{Renames, Request, Run, RunOptions, Sharing};

#[derive(Deserialize)]
#[serde(tag = "query", rename_all = "camelCase")]
pub enum Query {
    Outdated,
    List,
    IsOutdated { name: String },
    Why { name: String },
    Deps { name: String },
    MemberList { name: String, partial: bool, axes: bool },
    Problems,
    Graph(graph::GraphOptions),
    Predict(times::PredictOptions),
    Manifest,
    Planned,
    Accepted,
    Moved,
    Selection { name: String },
    Arguments { name: String },
    Members { name: String },
    Pushed,
    Pulled,
}

impl Run {
    /// The answer as JSON.
    pub fn query(&self, query: Query) -> Result<String> {
        self.inspect(|coordinator, store, values| {
            let (present, cache, request) = coordinator.parts();
            let (options, renames) = coordinator.asked();
            let survey =
                Survey { present, cache, request, store, options, renames, values, sharing: coordinator.sharing() };
            Ok(match query {
                Query::Outdated => json(&survey.outdated()),
                Query::List => json(&survey.list()),
                Query::IsOutdated { name } => json(&survey.is_outdated(survey.find(&name)?)),
                Query::Why { name } => json(&survey.why(survey.find(&name)?)),
                Query::Deps { name } => json(&survey.deps(survey.find(&name)?)),
                Query::MemberList { name, partial, axes } => {
                    json(&survey.member_list(survey.find(&name)?, partial, axes)?)
                }
                Query::Problems => json(&survey.problems()),
                Query::Graph(options) => json(&survey.drawing(&options)?),
                Query::Predict(options) => json(&survey.prediction(&options)?),
                Query::Manifest => json(&survey.manifest()),
                Query::Planned => json(&survey.planned()),
                Query::Pushed => json(coordinator.pushed()),
                Query::Pulled => json(&coordinator.pulled(self.transferred().bytes)?),
                Query::Moved => json(&survey.moved()),
                Query::Selection { name } => json(&survey.selection(survey.find(&name)?, &name)?),
                Query::Arguments { name } => json(&survey.arguments(survey.find(&name)?)?),
                Query::Members { name } => json(&survey.member_outcomes(survey.find(&name)?)?),
                Query::Accepted => json(&survey.accepted()),
            })
        })
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("results have only text keys")
}

/// A run that has decided every step, and run no command.
struct Survey<'a> {
    present: Present<'a>,
    cache: &'a Cache,
    request: &'a Request,
    store: &'a Store,
    options: &'a RunOptions,
    renames: &'a Renames,
    sharing: &'a Sharing,
    values: &'a Values,
}

impl<'a> Deref for Survey<'a> {
    type Target = Present<'a>;

    fn deref(&self) -> &Present<'a> {
        &self.present
    }
}

impl Survey<'_> {
    fn find(&self, name: &str) -> Result<Id> {
        self.request.find(*self.present, name)
    }

    fn stored(&self, id: Id) -> Option<Record> {
        self.cache.record(&self[id].name)
    }

    fn reasons(&self, id: Id) -> &[Reason] {
        self.decision(id).map_or(&[], |decision| &decision.reasons)
    }

    /// The members of a family. A `reduce` has none.
    fn members_of(&self, id: Id) -> Option<std::ops::Range<Id>> {
        self.families.members(id).filter(|_| self[id].kind == Kind::Gather)
    }

    /// The wanted targets and members, each after what it needs. A family is there only for what its members cannot say.
    fn shown(&self) -> impl Iterator<Item = Id> {
        let steps = self.plan.order.iter().flat_map(|&id| {
            let is_covered = self.members_of(id).is_some() && self.reasons(id).is_empty();
            self.families.members(id).into_iter().flatten().chain((!is_covered).then_some(id))
        });
        steps.filter(|&id| self[id].phase != Phase::Idle)
    }

    fn accepted(&self) -> Vec<&str> {
        self.shown().filter(|&id| self[id].phase == Phase::Built).map(|id| &*self[id].name).collect()
    }
}
