//! Finds two targets that write one file, and a reader whose file is written by a target that is not upstream.

use std::collections::{BTreeSet, VecDeque};

use rmake_store::FactKind;
use rustc_hash::FxHashSet;

use super::state::State;
use super::step::Id;
use crate::error::{Error, Result, quote};
use crate::files::MISSING;
use crate::paths::PathMap;
use crate::plan::shared_output;

/// The files of the steps that have settled.
#[derive(Default)]
pub struct Claims {
    written: PathMap<Id>,
    /// Each input with its first reader.
    read: PathMap<Id>,
    /// In a survey: the outputs of outdated targets.
    unwritten: PathMap<()>,
    /// What failed steps read, or last read.
    pub read_in_vain: BTreeSet<String>,
}

impl Claims {
    pub fn expect(&mut self, outputs: Vec<String>) {
        self.unwritten.0.extend(outputs.into_iter().map(|key| (key, ())));
    }

    pub fn is_unwritten(&self, key: &str) -> bool {
        !self.unwritten.overlapping(key).is_empty()
    }

    pub fn inputs(&self) -> impl Iterator<Item = &String> {
        self.read.0.keys().chain(&self.read_in_vain)
    }

    pub fn outputs(&self) -> impl Iterator<Item = &String> {
        self.written.0.keys()
    }
}

impl State {
    /// In a survey, which claims no files: the computed paths that the stored results were seen to read.
    pub fn recorded_inputs(&self) -> impl Iterator<Item = &String> {
        let steps = (!self.is_making()).then(|| self.graph.node_weights()).into_iter().flatten();
        let facts = steps.filter_map(|step| step.head.as_ref()).flat_map(|head| &head.observed);
        facts.filter(|fact| fact.kind == FactKind::File).map(|fact| &fact.name)
    }

    /// Notes the files of a step that has a result.
    pub fn claim_files(&mut self, id: Id) -> Result<()> {
        let Some(head) = &self[id].head else { return Ok(()) };
        let declared = self.reaches(id).into_iter().flat_map(|reach| reach.inputs()).map(|input| &input.key);
        let computed = head.observed.iter().filter(|fact| fact.kind == FactKind::File).map(|fact| &fact.name);
        let inputs: Vec<String> = declared.chain(computed).cloned().collect();
        let written = head.outputs.iter().filter(|fact| fact.kind == FactKind::Output && fact.hash != MISSING);
        let outputs: Vec<String> = written.map(|fact| fact.name.clone()).collect();
        if inputs.is_empty() && outputs.is_empty() {
            return Ok(());
        }
        let checked = self.check_outputs(id, &outputs).and_then(|()| self.check_inputs(id, &inputs));
        inputs.into_iter().for_each(|key| _ = self.claims.read.0.entry(key).or_insert(id));
        outputs.into_iter().for_each(|key| _ = self.claims.written.0.entry(key).or_insert(id));
        checked.map_err(|error| error.at(self.plan.place(self[id].declaration), None))
    }

    fn check_outputs(&self, id: Id, outputs: &[String]) -> Result<()> {
        for key in outputs {
            let declared = self.plan.writers.overlapping(key).into_iter().map(|(_, (writer, _))| *writer);
            let settled = self.claims.written.overlapping(key).into_iter().map(|(_, writer)| *writer);
            if let Some(other) = settled.chain(declared.filter(|&other| other != self[id].declaration)).next() {
                return Err(shared_output(&self[other].name, &self[id].name, key));
            }
            // A reader that settled first cannot be downstream.
            if let Some((_, reader)) = self.claims.read.overlapping(key).first() {
                return Err(self.unordered(**reader, id, key));
            }
        }
        Ok(())
    }

    pub(crate) fn check_inputs(&self, id: Id, inputs: &[String]) -> Result<()> {
        let (mut steps, mut declarations) = (Vec::new(), Vec::new());
        for key in inputs {
            steps.extend(self.claims.written.overlapping(key).into_iter().map(|(_, writer)| (*writer, key)));
            let declared = self.plan.writers.overlapping(key).into_iter().map(|(_, (writer, _))| (*writer, key));
            declarations.extend(declared.filter(|(writer, _)| *writer != self[id].declaration));
        }
        let mut unfound_steps: FxHashSet<Id> = steps.iter().map(|(writer, _)| *writer).collect();
        let mut unfound_declarations: FxHashSet<Id> = declarations.iter().map(|(writer, _)| *writer).collect();
        let (mut seen, mut queue) = (FxHashSet::default(), VecDeque::from([id]));
        while !(unfound_steps.is_empty() && unfound_declarations.is_empty())
            && let Some(at) = queue.pop_front()
        {
            unfound_steps.remove(&at);
            unfound_declarations.remove(&self[at].declaration);
            queue.extend(self.needed_by(at).filter(|need| seen.insert(*need)));
        }
        steps.retain(|(writer, _)| unfound_steps.contains(writer));
        steps.extend(declarations.into_iter().filter(|(writer, _)| unfound_declarations.contains(writer)));
        steps.first().map_or(Ok(()), |(writer, key)| Err(self.unordered(id, *writer, key)))
    }

    fn unordered(&self, reader: Id, writer: Id, key: &str) -> Error {
        let [reads, writes] = [reader, writer].map(|id| quote(&self[id].name));
        let [own, other] = [reader, writer].map(|id| self.plan.name(self[id].declaration));
        Error::plan("unordered-file", format!("{reads} reads {key}, which {writes} writes, but does not depend on it."))
            .hint(format!("Mention {other} in the command of {own}, or write the path as a constant in both."))
    }
}
