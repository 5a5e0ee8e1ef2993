//! `deps`: what a target depends on, by kind.

use std::collections::{BTreeMap, BTreeSet};

use rmake_store::{FactKind, Place};
use rustc_hash::FxHashSet;
use serde::Serialize;
use ts_rs::TS;

use super::Survey;
use crate::graph::{Id, Kind};
use crate::plan::capture::{Capture, Ref, kind};

#[derive(Serialize, TS)]
#[ts(optional_fields)]
struct Function<'a> {
    name: &'a str,
    place: Option<&'a Place>,
}

#[derive(Serialize, TS)]
struct Package<'a> {
    name: &'a str,
    version: &'a str,
}

/// What a target depends on, by kind. Observed and computed paths are those of its last run.
#[derive(Serialize, TS)]
pub struct Deps<'a> {
    name: &'a str,
    targets: BTreeSet<&'a str>,
    #[ts(inline)]
    functions: Vec<Function<'a>>,
    variables: BTreeSet<&'a str>,
    #[ts(inline)]
    packages: Vec<Package<'a>>,
    env: BTreeSet<&'a str>,
    inputs: BTreeSet<&'a str>,
    outputs: BTreeSet<&'a str>,
    /// Whether its last run drew random numbers or read its seed.
    seed: bool,
}

/// A file and a line in it.
type Line<'a> = (&'a str, u32);

#[derive(Default)]
struct Code<'a> {
    functions: BTreeMap<(&'a str, Option<Line<'a>>), Option<&'a Place>>,
    variables: BTreeSet<&'a str>,
    packages: BTreeSet<(&'a str, &'a str)>,
    env: BTreeSet<&'a str>,
}

impl<'a> Code<'a> {
    fn collect(capture: &'a Capture, command: Ref, more: &[(&'a str, Ref)]) -> Self {
        let (mut code, mut seen) = (Self::default(), FxHashSet::default());
        code.add_variables(capture, command);
        let roots: Vec<_> = capture.edges(command).chain(more.iter().copied()).collect();
        capture.each_explained(&roots, |label, at| {
            let name = capture.name(at);
            match capture.kind(at) {
                kind::CODE if capture.site(at).is_some_and(|site| site.expression) => code.add_variables(capture, at),
                kind::CODE => {
                    let label = if label.starts_with([' ', '.', '[']) { "(anonymous)" } else { label };
                    let place = capture.site(at).and_then(|site| site.place.as_ref());
                    let key =
                        (if name.is_empty() { label } else { name }, place.map(|place| (&*place.file, place.line)));
                    code.functions.insert(key, place);
                    code.add_variables(capture, at);
                }
                kind::PACKAGE => _ = code.packages.insert(name.rsplit_once('@').unwrap_or((name, ""))),
                kind::ENV => _ = code.env.insert(name),
                _ => {}
            }
            seen.insert(at)
        });
        code
    }

    fn add_variables(&mut self, capture: &'a Capture, function: Ref) {
        let is_data = |(_, to): &(_, Ref)| {
            to.declaration().is_none() && capture.kind(*to) == kind::VALUE && !capture.is_export(*to)
        };
        if capture.kind(function) == kind::CODE {
            self.variables.extend(
                capture.edges(function).filter(is_data).map(|(label, _)| label).filter(|label| !label.starts_with(' ')),
            );
        }
    }
}

impl Survey<'_> {
    pub fn deps(&self, id: Id) -> Deps<'_> {
        let declaration = self[id].declaration;
        let is_whole = id == declaration;
        let more = if is_whole { self.plan.roots(id).split_off(1) } else { self.code_extras(id) };
        let mut code = Code::collect(&self.plan.capture, self.plan.get(declaration).command, &more);
        code.env.retain(|name| self.plan.secrets.iter().all(|secret| secret != name));
        let reaches: Vec<_> = if is_whole { self.plan.reaches(id).collect() } else { self.reaches(id).to_vec() };
        let mut targets: BTreeSet<Id> = reaches.iter().flat_map(|reach| reach.targets.iter().copied()).collect();
        let mut steps = vec![id];
        if is_whole {
            targets.extend(self.plan.get(id).shape.iter().flat_map(|shape| &shape.needs));
            steps.extend(self.families.members(id).into_iter().flatten());
        } else {
            targets.extend(self.parts(id));
            for source in self.own_picks(id).iter().filter_map(|(_, pick)| pick.step()) {
                targets.insert(if matches!(self[source].kind, Kind::Slicer(_)) {
                    self.parts(source)[0]
                } else {
                    source
                });
            }
        }
        let mut inputs: BTreeSet<_> = reaches.iter().flat_map(|reach| reach.inputs()).map(|file| &*file.key).collect();
        let mut outputs: BTreeSet<_> =
            reaches.iter().flat_map(|reach| reach.outputs()).map(|file| &*file.key).collect();
        let mut seed = false;
        let heads = steps.iter().filter_map(|&step| self[step].head.as_deref());
        for fact in heads.flat_map(|head| head.observed.iter().chain(&head.outputs)) {
            match fact.kind {
                FactKind::Output | FactKind::Made | FactKind::Changed => _ = outputs.insert(&fact.name),
                FactKind::Env => _ = code.env.insert(&fact.name),
                FactKind::Seed => seed = true,
                _ => inputs.extend(crate::files::shown_read(fact)),
            }
        }
        Deps {
            name: &self[id].name,
            targets: targets.iter().map(|&target| &*self[target].name).collect(),
            functions: code.functions.into_iter().map(|((name, _), place)| Function { name, place }).collect(),
            variables: code.variables,
            packages: code.packages.into_iter().map(|(name, version)| Package { name, version }).collect(),
            env: code.env,
            inputs,
            outputs,
            seed,
        }
    }
}
