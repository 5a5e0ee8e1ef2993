//! Who reads and writes which file in a run, and the order that follows from that.

use std::collections::BTreeSet;
use std::sync::Arc;

use rmake_store::{Fact, FactKind, Head, Record, Records, Role};
use rustc_hash::{FxHashMap, FxHashSet};

use super::keys::{affects, is_read, is_write, split_name};
use super::order::{Order, Relation};
use super::writers::{Use, User, Writers};
use super::{EDITED, Listings};
use crate::plan::Plan;
use crate::plan::paths::PathMap;

pub struct Claims {
    writers: Writers,
    order: Order,
    /// By reader: the single steps that it waits for, where their declarations are in order but they may not be.
    waits: FxHashMap<Arc<str>, Vec<User>>,
    /// The declarations that write what the plan's load reads, and all that they need. The rest waits for them.
    load_writers: Vec<u32>,
    before_load: FxHashSet<u32>,
    /// The steps that have settled with reads. They are indexed by path only once something is written.
    unindexed: Vec<u32>,
    settled_readers: PathMap<Vec<(u32, Fact)>>,
    listings: Arc<Listings>,
    /// In a survey: the outputs of outdated targets.
    unwritten: PathMap<()>,
    /// In a survey: the outputs that would be restored. Their own hashes are known, but not those of their folders.
    unrestored: PathMap<()>,
    /// What failed steps read.
    read_in_vain: Vec<Fact>,
}

/// A path that the plan gives as an input or an output, as a fact.
pub fn declared(kind: FactKind, key: &str) -> Fact {
    Fact { kind, name: key.into(), hash: EDITED }
}

impl Claims {
    /// Learns from the records who writes and reads what.
    pub fn new(plan: &Arc<Plan>, records: &Records, listings: Arc<Listings>) -> Self {
        let (writers, waits, load_writers, before_load, unindexed, settled_readers, unwritten, read_in_vain) =
            Default::default();
        let order = Order::new(plan.clone());
        let mut claims = Self {
            writers,
            order,
            waits,
            load_writers,
            before_load,
            unindexed,
            settled_readers,
            listings,
            unwritten,
            unrestored: PathMap::default(),
            read_in_vain,
        };
        let mut users = Users { plan, records, families: FxHashMap::default() };
        let (mut readers, mut writing) = (Vec::new(), Vec::new());
        for (name, bytes) in records.iter() {
            let [has_facts, has_outputs] = Head::peek(bytes);
            readers.extend(has_facts.then_some((name, bytes)));
            writing.extend(has_outputs.then_some((name, bytes)));
        }
        for (user, head) in writing.into_iter().filter_map(|(name, bytes)| users.of(name, bytes)) {
            claims.writers.add_writes(&user, &head.outputs, 0);
        }
        claims.add_declared_writes(plan);
        if !claims.writers.is_empty() {
            let recorded = readers.into_iter().filter_map(|(name, bytes)| users.of(name, bytes));
            let declared = plan.ids().filter_map(|id| {
                let inputs: Vec<_> = plan
                    .reaches(id)
                    .flat_map(|reach| reach.inputs())
                    .map(|it| declared(FactKind::File, &it.key))
                    .collect();
                (!inputs.is_empty()).then(|| (User::whole(plan, id), inputs))
            });
            claims.learn_order(plan, recorded.map(|(user, head)| (user, head.observed)).chain(declared));
            claims.find_load_writers(plan);
        }
        claims
    }

    /// A marked output stands in for a write that no record has yet.
    fn add_declared_writes(&mut self, plan: &Plan) {
        for id in plan.ids().filter(|_| !plan.writers.0.is_empty()) {
            for output in plan.reaches(id).flat_map(|reach| reach.outputs()) {
                if self.writers.get(&output.key).is_none_or(|file| file.writes_of(id).next().is_none()) {
                    self.writers.add_writes(&User::whole(plan, id), &[declared(FactKind::Output, &output.key)], 0);
                }
            }
        }
    }

    fn learn_order(&mut self, plan: &Plan, readers: impl Iterator<Item = (User, Vec<Fact>)>) {
        let mut reads = Vec::new();
        for (user, facts) in readers {
            let paths = self.writers.add_reads(&user, facts.iter().filter(|fact| is_read(fact)));
            reads.extend((!paths.is_empty()).then_some((user, paths)));
        }
        let shared: BTreeSet<_> = self.writers.shared_paths().cloned().collect();
        shared.iter().for_each(|path| _ = self.writers.link_writers(path, &mut self.order));
        // Where two targets read each other's files, the order of the declarations decides.
        let mut pairs = BTreeSet::new();
        for (reader, paths) in &reads {
            for (writer, has_others) in paths.iter().flat_map(|path| self.writers.others_writing(path, reader)) {
                pairs.insert((writer.declaration > reader.declaration, reader.clone(), writer.clone(), has_others));
            }
        }
        for (_, reader, writer, has_others) in pairs {
            match self.order.relation(reader.declaration, writer.declaration) {
                Relation::Same | Relation::Upstream => {}
                _ if plan.get(reader.declaration).reach.targets.contains(&writer.declaration) => {}
                Relation::Downstream if !has_others => self.waits.entry(reader.name).or_default().push(writer),
                _ => self.order.learn(writer.declaration, reader.declaration),
            }
        }
    }

    fn find_load_writers(&mut self, plan: &Plan) {
        let files = plan.load_reads().iter().flat_map(|read| self.writers.affecting(read));
        let writes = files.filter(|(_, file)| file.usage() != Use::Ignored).flat_map(|(_, file)| file.first_writes());
        self.load_writers = writes.map(|(user, ..)| user.declaration).collect::<BTreeSet<_>>().into_iter().collect();
        self.before_load = self.order.upstream(self.load_writers.iter().copied()).collect();
    }

    pub fn writers(&self) -> &Writers {
        &self.writers
    }

    pub fn order(&self) -> &Order {
        &self.order
    }

    pub fn listings(&self) -> &Listings {
        &self.listings
    }

    /// The declarations that every step of this one waits for because of files.
    pub fn awaited_declarations(&self, declaration: u32) -> impl Iterator<Item = u32> {
        let load_writers = self.load_writers.iter().filter(move |_| !self.before_load.contains(&declaration));
        self.order.learned(declaration).iter().chain(load_writers).copied()
    }

    pub fn is_load_writer(&self, declaration: u32) -> bool {
        self.load_writers.contains(&declaration)
    }

    pub fn awaited_steps(&self, name: &str) -> &[User] {
        if self.waits.is_empty() { &[] } else { self.waits.get(name).map_or(&[], Vec::as_slice) }
    }

    pub fn learn(&mut self, earlier: u32, later: u32) {
        self.order.learn(earlier, later);
    }

    /// Replaces what is known of a step's files. Gives the written paths that affect its reads.
    pub fn renew(&mut self, user: &User, reads: &[Fact], outputs: &[Fact], ended: u64) -> Vec<Arc<str>> {
        self.writers.remove(user);
        self.writers.add_writes(user, outputs, ended);
        self.writers.add_reads(user, reads)
    }

    /// Drops the marked outputs that stood in for a family's members.
    pub fn forget_declared(&mut self, family: &User) {
        self.writers.remove_writes(family);
    }

    pub fn add_reads(&mut self, user: &User, reads: &[Fact]) -> Vec<Arc<str>> {
        self.writers.add_reads(user, reads)
    }

    /// Orders the writers of a shared file. Gives the pairs of declarations that had no order.
    pub fn link_writers(&mut self, path: &str) -> Vec<(u32, u32)> {
        self.writers.link_writers(path, &mut self.order)
    }

    pub fn note_settled(&mut self, step: u32) {
        self.unindexed.push(step);
    }

    /// The steps that have settled since the last call, which `index_reads` has yet to be told of.
    pub fn take_unindexed(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.unindexed)
    }

    pub fn index_reads(&mut self, step: u32, reads: Vec<Fact>) {
        for read in reads {
            self.settled_readers.0.entry(split_name(&read.name).0.into()).or_default().push((step, read));
        }
    }

    /// The indexed reads that a write of this path affects.
    pub fn settled_readers(&self, written: &str) -> Vec<(u32, Fact)> {
        let reads = self.settled_readers.overlapping(written).into_iter().flat_map(|(_, reads)| reads);
        reads.filter(|(_, read)| affects(written, read)).cloned().collect()
    }

    pub fn note_failed_reads(&mut self, reads: Vec<Fact>) {
        self.read_in_vain.extend(reads);
    }

    pub fn failed_reads(&self) -> &[Fact] {
        &self.read_in_vain
    }

    pub fn expect(&mut self, outputs: Vec<String>) {
        self.unwritten.0.extend(outputs.into_iter().map(|key| (key, ())));
    }

    pub fn expect_restored(&mut self, outputs: impl Iterator<Item = String>) {
        self.unrestored.0.extend(outputs.map(|key| (key, ())));
    }

    pub fn is_unwritten(&self, key: &str) -> bool {
        !self.unwritten.overlapping(key).is_empty() || self.unrestored.overlapping(key).iter().any(|(it, _)| *it != key)
    }

    /// In a survey: whether an outdated target may yet change what this fact is about.
    pub fn may_change(&self, fact: &Fact) -> bool {
        let path = split_name(&fact.name).0;
        let counts =
            |written: &str| self.writers.usage(written) != Use::Ignored && (is_write(fact) || affects(written, fact));
        match fact.kind {
            FactKind::File | FactKind::Passed => self.writers.usage(path) != Use::Ignored && self.is_unwritten(path),
            _ => {
                let restored = self.unrestored.overlapping(path).into_iter().filter(|_| is_read(fact));
                self.unwritten.overlapping(path).into_iter().chain(restored).any(|(written, _)| counts(written))
            }
        }
    }
}

/// Finds the step of the plan that a record belongs to.
struct Users<'a> {
    plan: &'a Plan,
    records: &'a Records,
    /// By family: its stored members, and when the latest of them began, once that is asked.
    families: FxHashMap<u32, (FxHashSet<String>, Option<u64>)>,
}

impl Users<'_> {
    /// `None` for a record of something that has left the plan.
    fn of(&mut self, name: &str, bytes: &[u8]) -> Option<(User, Head)> {
        let (head, role) = Head::decode_with_role(bytes).ok()?;
        let user = match role {
            Role::Target => User::whole(self.plan, self.plan.find(name)?),
            Role::Member { family } => {
                let declaration = self.plan.find(&family).filter(|&id| self.plan.get(id).shape.is_some())?;
                self.is_member(declaration, name).then(|| User { declaration, name: name.into(), is_member: true })?
            }
            _ => return None,
        };
        Some((user, head))
    }

    /// A run that was cut short stores members and not their list, so one that is newer than the list counts too.
    fn is_member(&mut self, family: u32, name: &str) -> bool {
        let record = |name: &str| Record::decode(self.records.get(name)?).ok();
        let (listed, latest) = self.families.entry(family).or_insert_with(|| match record(self.plan.name(family)) {
            Some(Record { detail: rmake_store::Detail { role: Role::Family { members }, .. }, .. }) => {
                (members.into_iter().collect(), None)
            }
            _ => Default::default(),
        });
        let started = |name: &str| record(name).map_or(0, |record| record.detail.attempt.started);
        listed.contains(name)
            || started(name) > *latest.get_or_insert_with(|| listed.iter().map(|name| started(name)).max().unwrap_or(0))
    }
}
