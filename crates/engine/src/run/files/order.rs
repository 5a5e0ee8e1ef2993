//! Compares what a step read and wrote with the order that it ran in, and mends that order where it was wrong.

use std::sync::Arc;

use rmake_store::time::microseconds_now;
use rmake_store::{Fact, FactKind};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result, quote};
use crate::files::{Relation, Use, User, declared, is_read, is_write, split_name};
use crate::graph::{Id, Kind, Phase};
use crate::plan::shared_output;
use crate::run::Coordinator;

impl Coordinator {
    pub(in crate::run) fn user(&self, id: Id) -> User {
        let step = &self.graph[id];
        User { declaration: step.declaration, name: step.name.clone(), is_member: step.declaration != id }
    }

    /// The step of a user. A family stands for a member that is not known yet.
    pub(in crate::run) fn step_of(&self, user: &User) -> Option<Id> {
        let is_unexpanded = self.families.members(user.declaration).is_none();
        self.families.find(&user.name).or(is_unexpanded.then_some(user.declaration))
    }

    /// The steps that this one waits for because it has read their files.
    pub(in crate::run) fn file_needs(&self, id: Id) -> Vec<Id> {
        let step = &self.graph[id];
        if self.claims.writers().is_empty() || !step.kind.is_shown() || step.kind == Kind::Reduce {
            return Vec::new();
        }
        let single = self.claims.awaited_steps(&step.name).iter().filter_map(|writer| self.step_of(writer));
        let mut needs: Vec<_> = self.claims.awaited_declarations(step.declaration).chain(single).collect();
        needs.sort_unstable();
        needs.dedup();
        needs
    }

    /// What the step's result read, marked or observed.
    pub(in crate::run) fn reads_of(&self, id: Id) -> Vec<Fact> {
        let inputs = self.members().reaches(id).into_iter().flat_map(|reach| reach.inputs());
        let observed = self.graph[id].head.iter().flat_map(|head| &head.observed).filter(|fact| is_read(fact)).cloned();
        inputs.map(|input| declared(FactKind::File, &input.key)).filter(is_read).chain(observed).collect()
    }

    /// The paths that were read, those whose folder was only listed or asked about, and those written.
    pub(in crate::run) fn touched(&self) -> [Vec<String>; 3] {
        let heads = || self.graph.ids().filter_map(|id| self.graph[id].head.as_ref());
        let reads =
            heads().flat_map(|head| &head.observed).chain(self.claims.failed_reads()).chain(self.plan.load_reads());
        let (contents, others): (Vec<_>, _) =
            reads.filter(|fact| is_read(fact)).partition(|fact| fact.kind == FactKind::File);
        let writes = heads().filter(|_| self.is_making()).flat_map(|head| &head.outputs).filter(|fact| is_write(fact));
        [contents, others, writes.collect()]
            .map(|facts| facts.iter().map(|fact| split_name(&fact.name).0.into()).collect())
    }

    /// Takes in the files of a step that has a result. It fails only for marked outputs that two targets claim.
    pub(in crate::run) fn claim_files(&mut self, id: Id) -> Result<()> {
        let Some(head) = &self.graph[id].head else { return Ok(()) };
        let has_inputs = self.members().reaches(id).iter().any(|reach| !reach.inputs().is_empty());
        let is_new = self.graph[id].phase == Phase::Running || self.fingerprints.decision(id).is_some();
        let (has_reads, has_writes) =
            (has_inputs || head.observed.iter().any(is_read), head.outputs.iter().any(is_write));
        if is_new && (has_writes || !self.claims.writers().is_empty()) {
            self.renew_claims(id);
        }
        if has_reads {
            self.claims.note_settled(id);
        }
        let checked = if has_writes { self.check_marked_outputs(id) } else { Ok(()) };
        checked.map_err(|error| error.at(self.plan.place(self.graph[id].declaration), None))
    }

    fn renew_claims(&mut self, id: Id) {
        let Some(head) = &self.graph[id].head else { return };
        let (user, outputs, now) = (self.user(id), head.outputs.clone(), microseconds_now());
        let ran_for = if self.graph[id].phase == Phase::Running { head.seconds } else { 0.0 };
        let began = now - (f64::from(ran_for) * 1e6) as u64;
        let known: Vec<_> = self.shared_files_of(id).into_iter().map(|(path, _)| path).collect();
        if user.is_member {
            self.claims.forget_declared(&self.user(user.declaration));
        }
        let read = self.claims.renew(&user, &self.reads_of(id), &outputs, now);
        read.iter().for_each(|path| self.link_writers(path));
        for (writer, path) in self.unawaited_writers(id, &read) {
            self.mend_order(id, writer, &path, began);
        }
        let mut written: Vec<_> = outputs.iter().filter(|fact| is_write(fact)).map(|fact| fact.name.as_str()).collect();
        written.sort_unstable();
        written.dedup();
        for path in written {
            // A reader that is found only now can make the file a shared one.
            self.link_writers(path);
            self.find_early_readers(id, path);
            self.link_writers(path);
            self.note_shared_write(id, path, known.iter().any(|other| **other == *path), began);
            self.retry_held_readers(id, path);
            self.reload_if_loaded(id, path);
        }
    }

    /// The writers of these paths that the reader neither waited for nor is upstream of. It warns of the latter.
    pub(in crate::run) fn unawaited_writers(&mut self, reader: Id, paths: &[Arc<str>]) -> Vec<(Id, Arc<str>)> {
        let (user, mut unfound, mut later) = (self.user(reader), FxHashMap::default(), Vec::new());
        for path in paths {
            for (writer, has_others) in self.claims.writers().others_writing(path, &user) {
                let step = if has_others { Some(writer.declaration) } else { self.step_of(writer) };
                match self.claims.order().relation(user.declaration, writer.declaration) {
                    Relation::Upstream => later.extend(step.map(|step| (step, path))),
                    _ => unfound.extend(step.map(|step| (step, path.clone()))),
                }
            }
        }
        later.into_iter().for_each(|(writer, path)| self.warn_of_feedback(reader, writer, path));
        let mut upstream = self.graph.upstream(reader);
        while !unfound.is_empty()
            && let Some(at) = upstream.next()
        {
            unfound.remove(&at);
        }
        let mut unfound = Vec::from_iter(unfound);
        unfound.sort_unstable();
        unfound
    }

    /// A reader that settled before its writer cannot be downstream of it.
    fn find_early_readers(&mut self, writer: Id, path: &str) {
        for step in self.claims.take_unindexed() {
            self.claims.index_reads(step, self.reads_of(step));
        }
        let readers = self.claims.settled_readers(path);
        for (reader, read) in &readers {
            self.claims.add_reads(&self.user(*reader), std::slice::from_ref(read));
        }
        let own = self.graph[writer].declaration;
        for (reader, _) in readers {
            if self.claims.writers().others_writing(path, &self.user(reader)).all(|(user, _)| user.declaration != own) {
                continue;
            }
            match self.claims.order().relation(self.graph[reader].declaration, own) {
                Relation::Upstream => self.warn_of_feedback(reader, writer, path),
                _ => self.mend_order(reader, writer, path, 0),
            }
        }
    }

    /// `began` is when the reader did. Unless the writer had ended by then, another pass decides the reader again.
    fn mend_order(&mut self, reader: Id, writer: Id, path: &str, began: u64) {
        self.learn_order(reader, writer, path);
        let Some(file) = self.claims.writers().get(path) else { return };
        let has_result = matches!(self.graph[writer].phase, Phase::Built | Phase::Recovered | Phase::Skipped);
        if has_result && file.writes_of(self.graph[writer].declaration).all(|(_, write)| write.ended < began) {
            return;
        }
        if file.usage() == Use::Shared {
            self.mark_due_for(&self.user(reader), path, format!("{path} changed"));
        }
        self.graph.hold_back_dependents(reader);
        self.passes.ask_for_another();
    }

    pub(in crate::run) fn learn_order(&mut self, reader: Id, writer: Id, path: &str) {
        let [own, other] = [reader, writer].map(|id| self.graph[id].declaration);
        if self.claims.order().relation(own, other) == Relation::Unordered {
            self.claims.learn(other, own);
        }
        let [reads, writes] = [reader, writer].map(|id| quote(&self.graph[id].name));
        let message = format!("{reads} reads {path}, which {writes} writes, and was not ordered after it. It now is.");
        let hint = format!(
            "To have that order in a first run, mention {} in the command of {}.",
            self.plan.name(other),
            self.plan.name(own)
        );
        self.warn_once(own, other, Error::plan("unordered-file", message).hint(hint));
    }

    fn warn_of_feedback(&mut self, reader: Id, writer: Id, path: &str) {
        let (own, order) = (self.graph[reader].declaration, self.claims.order());
        let chain = self.claims.writers().get(path).map_or(&[][..], |file| file.chain());
        // Reading between two writers of a shared file is as a script would have it.
        if chain.first().is_some_and(|&first| order.relation(own, first) == Relation::Downstream) {
            return;
        }
        let [reads, writes] = [reader, writer].map(|id| quote(&self.graph[id].name));
        let message = format!(
            "{reads} reads {path}, which {writes} writes later. It sees what an earlier run left, and is not rerun for it."
        );
        let error = Error::plan("feedback", message)
            .hint("Its result can differ from a build from scratch. Give it a trigger if it must rerun.");
        self.warn_once(own, self.graph[writer].declaration, error);
    }

    /// Warns at the place of `own`, once in a run for each kind and pair of declarations.
    pub(in crate::run) fn warn_once(&mut self, own: u32, other: u32, error: Error) {
        if self.is_making()
            && self.events.is_first_of(&format!("{:?} {} {}", error.kind, self.plan.name(own), self.plan.name(other)))
        {
            let problem = error.at(self.plan.place(own), None).into_warning();
            self.events.emit(crate::run::events::Event::Warning { problem: &problem });
        }
    }

    /// Two steps may mark one path only if they change it in turn.
    fn check_marked_outputs(&self, id: Id) -> Result<()> {
        let (user, writers) = (self.user(id), self.claims.writers());
        let outputs = self.graph[id].head.iter().flat_map(|head| &head.outputs);
        for output in outputs.filter(|fact| fact.kind == FactKind::Output && is_write(fact)) {
            let own = writers.get(&output.name).and_then(|file| file.writes().get(&user));
            let builds_on_it = own.is_some_and(|write| !write.replaces);
            for (path, file) in writers.overlapping(&output.name) {
                let is_same_path = **path == *output.name;
                let conflicts = |(other, write): &(&User, &crate::files::Write)| {
                    let is_declared = other.declaration != user.declaration
                        && self.plan.writers.0.get(&**path).is_some_and(|(writer, _)| *writer == other.declaration);
                    let has_settled =
                        || self.families.find(&other.name).is_some_and(|step| self.graph[step].phase.is_settled());
                    let is_ordered = || self.plan.is_ordered(user.declaration, other.declaration);
                    write.is_marked
                        && **other != user
                        && (is_declared || has_settled())
                        && !(is_same_path && (!write.replaces || is_ordered()))
                };
                if let Some((other, _)) =
                    file.writes().iter().filter(|_| !(is_same_path && builds_on_it)).find(conflicts)
                {
                    return Err(shared_output(&other.name, &user.name, &output.name));
                }
            }
        }
        Ok(())
    }

    /// Whether every target that writes this file is upstream of the step.
    pub(in crate::run) fn follows_writers(&self, id: Id, key: &str) -> bool {
        let (user, read) = (self.user(id), declared(FactKind::File, key));
        let writers = self.claims.writers().affecting(&read).flat_map(|(_, file)| file.writes().keys());
        let mut steps = writers.filter(|writer| **writer != user).filter_map(|writer| self.step_of(writer));
        steps.all(|writer| self.graph.upstream(id).any(|at| at == writer))
    }
}
