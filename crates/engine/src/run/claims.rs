//! Finds two targets that write one file, and a reader whose file is written by a target that is not upstream.

use rmake_store::FactKind;
use rustc_hash::FxHashSet;

use super::Coordinator;
use crate::error::{Error, Result, quote};
use crate::files::MISSING;
use crate::graph::Id;
use crate::plan::shared_output;

impl Coordinator {
    /// The files that steps were seen to read, and to write. A survey claims none, and has those of the records.
    pub(super) fn touched(&self) -> [Vec<String>; 2] {
        let heads = self.graph.ids().filter(|_| !self.is_making()).filter_map(|id| self.graph[id].head.as_ref());
        let recorded = heads.flat_map(|head| &head.observed).filter(|fact| fact.kind == FactKind::File);
        let inputs = self.claims.inputs().chain(recorded.map(|fact| &fact.name));
        [inputs.cloned().collect(), self.claims.outputs().cloned().collect()]
    }

    /// Notes the files of a step that has a result.
    pub(super) fn claim_files(&mut self, id: Id) -> Result<()> {
        let Some(head) = &self.graph[id].head else { return Ok(()) };
        let declared = self.members().reaches(id).into_iter().flat_map(|reach| reach.inputs()).map(|input| &input.key);
        let computed = head.observed.iter().filter(|fact| fact.kind == FactKind::File).map(|fact| &fact.name);
        let inputs: Vec<String> = declared.chain(computed).cloned().collect();
        let written = head.outputs.iter().filter(|fact| fact.kind == FactKind::Output && fact.hash != MISSING);
        let outputs: Vec<String> = written.map(|fact| fact.name.clone()).collect();
        if inputs.is_empty() && outputs.is_empty() {
            return Ok(());
        }
        let checked = self.check_outputs(id, &outputs).and_then(|()| self.check_inputs(id, &inputs));
        self.claims.claim(id, inputs, outputs);
        checked.map_err(|error| error.at(self.plan.place(self.graph[id].declaration), None))
    }

    fn declared_writers(&self, id: Id, key: &str) -> impl Iterator<Item = u32> {
        let writers = self.plan.writers.overlapping(key).into_iter().map(|(_, (writer, _))| *writer);
        writers.filter(move |&writer| writer != self.graph[id].declaration)
    }

    fn check_outputs(&self, id: Id, outputs: &[String]) -> Result<()> {
        for key in outputs {
            if let Some(other) = self.claims.writers(key).chain(self.declared_writers(id, key)).next() {
                return Err(shared_output(&self.graph[other].name, &self.graph[id].name, key));
            }
            // A reader that settled first cannot be downstream.
            if let Some(reader) = self.claims.first_reader(key) {
                return Err(self.unordered(reader, id, key));
            }
        }
        Ok(())
    }

    pub(super) fn check_inputs(&self, id: Id, inputs: &[String]) -> Result<()> {
        let (mut steps, mut declarations) = (Vec::new(), Vec::new());
        for key in inputs {
            steps.extend(self.claims.writers(key).map(|writer| (writer, key)));
            declarations.extend(self.declared_writers(id, key).map(|writer| (writer, key)));
        }
        let mut unfound_steps: FxHashSet<Id> = steps.iter().map(|(writer, _)| *writer).collect();
        let mut unfound_declarations: FxHashSet<Id> = declarations.iter().map(|(writer, _)| *writer).collect();
        let mut upstream = self.graph.upstream(id);
        while !(unfound_steps.is_empty() && unfound_declarations.is_empty())
            && let Some(at) = upstream.next()
        {
            unfound_steps.remove(&at);
            unfound_declarations.remove(&self.graph[at].declaration);
        }
        steps.retain(|(writer, _)| unfound_steps.contains(writer));
        steps.extend(declarations.into_iter().filter(|(writer, _)| unfound_declarations.contains(writer)));
        steps.first().map_or(Ok(()), |(writer, key)| Err(self.unordered(id, *writer, key)))
    }

    fn unordered(&self, reader: Id, writer: Id, key: &str) -> Error {
        let [reads, writes] = [reader, writer].map(|id| quote(&self.graph[id].name));
        let [own, other] = [reader, writer].map(|id| self.plan.name(self.graph[id].declaration));
        Error::plan("unordered-file", format!("{reads} reads {key}, which {writes} writes, but does not depend on it."))
            .hint(format!("Mention {other} in the command of {own}, or write the path as a constant in both."))
    }
}
