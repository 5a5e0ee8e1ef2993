//! Sees to it that the store has the values which a step may read, before the step is queued.
//!
//! A value on the remote is fetched. One that was dropped, or that the remote fails to give, must be made again. Its
//! step has settled by then, so the reader is put off, and the run's next pass finds that step outdated.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{FactKind, Stored};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::family::Pick;
use crate::fingerprint::Absence;
use crate::graph::{Id, Kind, Phase};
use crate::run::Coordinator;
use crate::run::options::Purpose;

/// From the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Here,
    Coming,
    Lacking,
}

#[derive(Default)]
pub struct Supply {
    /// The values on their way, with the steps that wait for each.
    coming: FxHashMap<Hash, Vec<Id>>,
    /// By family, and whether its members' axes count. A family with many readers is looked through only once.
    families: FxHashMap<(Id, bool), State>,
    /// The steps that wait for a whole family. They go on when nothing is on its way.
    family_readers: Vec<Id>,
    /// The declarations whose commands were seen to read an inherited axis, or the axes of a family's entries.
    axis_readers: FxHashSet<u32>,
    /// The steps that were run again for that.
    repeated: FxHashSet<Id>,
    /// The steps whose own sources `need_sources` has been through.
    traced: FxHashSet<(Id, bool)>,
}

impl Coordinator {
    /// Queues the step, or has it wait and be ready again, or puts it off.
    pub(in crate::run) fn enqueue_when_supplied(&mut self, id: Id) {
        if self.fingerprints.absences().is_empty() {
            return self.preserve_and_enqueue(id);
        }
        let (with_axes, mut worst) = (self.may_read_axes(id), State::Here);
        for source in self.sources(id, with_axes) {
            let is_family = self.graph[source].kind == Kind::Gather;
            let state = if is_family { self.fetch_family(source, with_axes) } else { self.fetch_value(source) };
            if state == State::Coming {
                let waiters = self.value_of(source).and_then(|value| self.supply.coming.get_mut(&value.hash));
                waiters.filter(|_| !is_family).unwrap_or(&mut self.supply.family_readers).push(id);
                self.graph.pause(id, 1);
            }
            worst = worst.max(state);
        }
        match worst {
            State::Here => self.preserve_and_enqueue(id),
            State::Coming => {}
            State::Lacking => self.put_off(id),
        }
    }

    /// Whether the array that a slicer would cut is not in the store.
    pub(in crate::run) fn has_absent_part(&self, id: Id) -> bool {
        self.members().parts(id).iter().any(|&part| self.absence_of(part).is_some_and(|it| *it != Absence::Fetched))
    }

    /// A temporary target that was asked for by name must have its value.
    pub(in crate::run) fn need_if_asked_for(&mut self, id: Id) {
        if self.absence_of(id) == Some(&Absence::Dropped) && self.is_asked_for(id) {
            let hash = self.value_of(id).unwrap_or_default().hash;
            self.fingerprints.absences_mut().set(hash, Absence::Needed);
        }
    }

    fn put_off(&mut self, id: Id) {
        if self.is_making() {
            self.need_sources(id);
            return self.defer(id);
        }
        self.foresee_sources(id);
        match self.graph[id].kind {
            Kind::Trigger => self.doubt_trigger(id, "its trigger reads a value that is not here".into()),
            _ => self.graph.settle(id, Phase::Stale),
        }
    }

    /// In a survey: has the next pass show which commands must run again so that this step can.
    pub(in crate::run) fn foresee_sources(&mut self, id: Id) {
        let before = self.fingerprints.absences().needed().len();
        if self.options.purpose == Purpose::Survey {
            self.need_sources(id);
        }
        if self.fingerprints.absences().needed().len() > before {
            self.passes.ask_for_another();
        }
    }

    pub(in crate::run) fn need_for_all_deferred(&mut self) {
        let deferred =
            self.graph.ids().filter(|&id| self.graph[id].phase == Phase::Blocked && self.graph[id].kind.is_shown());
        deferred.collect::<Vec<_>>().into_iter().for_each(|id| self.need_sources(id));
    }

    fn value_of(&self, id: Id) -> Option<Stored> {
        self.graph[id].head.as_ref().map(|head| head.value.clone())
    }

    fn absence_of(&self, id: Id) -> Option<&Absence> {
        self.fingerprints.absences().get(self.graph[id].head.as_ref()?.value.hash)
    }

    /// Few commands read the axes that they inherit, or those of a family's entries, so these values are left absent
    /// unless the command is known to. A job for another machine takes all along.
    fn may_read_axes(&self, id: Id) -> bool {
        let step = &self.graph[id];
        let mut observed = step.head.iter().flat_map(|head| &head.observed);
        self.options.is_remote
            || self.supply.axis_readers.contains(&step.declaration)
            || observed.any(|fact| matches!(fact.kind, FactKind::Axis | FactKind::Entries))
    }

    /// The targets, members and families whose values the step's task holds.
    fn sources(&self, id: Id, with_axes: bool) -> Vec<Id> {
        let (members, declaration) = (self.members(), self.graph[id].declaration);
        let mut sources: Vec<Id> = members.reaches(id).iter().flat_map(|reach| reach.targets.iter().copied()).collect();
        sources.extend(members.parts(id));
        match self.graph[id].kind {
            Kind::Member(_) if with_axes => sources.extend(self.axis_sources(id)),
            Kind::Member(_) => sources.extend(members.own_picks(id).iter().filter_map(|(_, pick)| member_of(pick))),
            Kind::Expand if with_axes => sources.extend(self.plan.shape(declaration).families()),
            _ => {}
        }
        sources
    }

    fn axis_sources(&self, member: Id) -> Vec<Id> {
        let picks = self.members().all_picks(member);
        let items = picks.iter().filter_map(|(_, pick)| self.members().literal(*pick));
        let mentioned = items.flat_map(|item| item.reach.targets.iter().copied());
        picks.iter().filter_map(|(_, pick)| member_of(pick)).chain(mentioned).collect()
    }

    fn family_sources(&self, family: Id, with_axes: bool) -> Vec<Id> {
        let members = self.families.members(family).into_iter().flatten();
        members.clone().chain(members.filter(|_| with_axes).flat_map(|member| self.axis_sources(member))).collect()
    }

    fn fetch_family(&mut self, family: Id, with_axes: bool) -> State {
        if let Some(state) = self.supply.families.get(&(family, with_axes)) {
            return *state;
        }
        let mut worst = State::Here;
        for source in self.family_sources(family, with_axes) {
            let is_family = self.graph[source].kind == Kind::Gather;
            worst = worst.max(if is_family { self.fetch_family(source, with_axes) } else { self.fetch_value(source) });
        }
        self.supply.families.insert((family, with_axes), worst);
        worst
    }

    /// Starts to fetch a step's value if it is on the remote.
    fn fetch_value(&mut self, id: Id) -> State {
        let (address, location) = match self.absence_of(id) {
            None | Some(Absence::Fetched) => return State::Here,
            Some(Absence::Remote(address, location)) if !self.sharing.is_down() => {
                (self.sharing.address_or(address), *location)
            }
            Some(_) => return State::Lacking,
        };
        let value = self.value_of(id).unwrap_or_default();
        if let Entry::Vacant(coming) = self.supply.coming.entry(value.hash) {
            coming.insert(Vec::new());
            let (hash, from) = (value.hash, address.clone());
            self.background.start(
                move |storage| storage.fetch(&from, &value, &location),
                move |this, outcome| this.take_fetched(hash, outcome.map_err(|error| (address, error))),
            );
        }
        State::Coming
    }

    /// In a `pull`: fetches the value of a step that has its result.
    pub(in crate::run) fn fetch_for_offline(&mut self, id: Id) {
        self.fetch_value(id);
    }

    fn take_fetched(&mut self, hash: Hash, outcome: Result<(), (Arc<str>, rmake_remote::Error)>) {
        match outcome {
            Ok(()) => {
                self.fingerprints.absences_mut().set(hash, Absence::Fetched);
                if self.writes() {
                    self.cache.remove_absent(hash);
                }
            }
            Err((address, error)) => {
                self.fingerprints.absences_mut().need(hash);
                self.remote_failed(&address, error);
            }
        }
        let mut waiters = self.supply.coming.remove(&hash).unwrap_or_default();
        if self.supply.coming.is_empty() {
            self.supply.families.retain(|_, state| *state != State::Coming);
            waiters.append(&mut self.supply.family_readers);
        }
        waiters.into_iter().for_each(|waiter| self.graph.wake(waiter));
    }

    /// Notes that the values which a step lacks must be made again, and so must those that their own commands lack.
    fn need_sources(&mut self, id: Id) {
        if self.fingerprints.absences().is_empty() {
            return;
        }
        let with_axes = self.may_read_axes(id);
        let mut stack = self.sources(id, with_axes);
        while let Some(source) = stack.pop() {
            let is_lacking = match self.absence_of(source) {
                Some(Absence::Remote(..)) => self.sharing.is_down(),
                absence => matches!(absence, Some(Absence::Dropped | Absence::Needed)),
            };
            let is_family = self.graph[source].kind == Kind::Gather;
            if !(is_family || is_lacking) || !self.supply.traced.insert((source, is_family && with_axes)) {
                continue;
            }
            if is_family {
                stack.extend(self.family_sources(source, with_axes));
            } else {
                let hash = self.value_of(source).unwrap_or_default().hash;
                self.fingerprints.absences_mut().need(hash);
                stack.extend(self.sources(source, self.may_read_axes(source)));
            }
        }
    }

    /// After an attempt has tried to read the absent value of an axis: decides the step again, now with all its axes.
    /// False if the value was not absent, and so is damaged.
    pub(in crate::run) fn supply_axes(&mut self, id: Id, source: Id) -> bool {
        let repeats = self.absence_of(source).is_some() && self.supply.repeated.insert(id);
        if repeats {
            self.supply.axis_readers.insert(self.graph[id].declaration);
            self.graph.set_phase(id, Phase::Waiting);
            self.graph.require(id, []);
        }
        repeats
    }
}

fn member_of(pick: &Pick) -> Option<Id> {
    if let Pick::Member(id) = pick { Some(*id) } else { None }
}
