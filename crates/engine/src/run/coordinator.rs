//! Holds the parts of a run, and takes each step from one to the next.

use std::sync::Arc;

use rmake_store::INLINE_LIMIT;

use super::background::Background;
use super::events::{Event, Events, Subject};
use super::options::{Purpose, RunOptions};
use super::passes::{Carry, Passes};
use super::progress::Totals;
use super::reads::Reads;
use super::request::Request;
use super::results::remote::Sharing;
use super::results::rename::Renames;
use super::results::restore::Restores;
use super::results::supply::Supply;
use super::results::temporary::Temporaries;
use crate::attempt::{Monitor, TaskBuilder};
use crate::cache::{Cache, StoreSnapshot, Unwritten, Values};
use crate::error::{Error, Result};
use crate::family::{Families, Members};
use crate::files::{Claims, FileHashes};
use crate::fingerprint::{Absences, Fingerprints, Present};
use crate::graph::{Graph, Id, Kind, Next};
use crate::plan::{Memory, Plan};
use crate::schedule::{Schedule, Workers};

pub struct Coordinator {
    pub(super) plan: Arc<Plan>,
    pub(super) options: RunOptions,
    pub(super) request: Request,
    pub(super) graph: Graph,
    pub(super) families: Families,
    pub(super) hashes: FileHashes,
    pub(super) claims: Claims,
    pub(super) shared: super::files::shared::SharedFiles,
    pub(super) held: super::files::held_failures::HeldFailures,
    pub(super) fingerprints: Fingerprints,
    pub(super) cache: Cache,
    pub(super) values: Arc<Values>,
    pub(super) reads: Reads,
    pub(super) background: Background,
    pub(super) restores: Restores,
    pub(super) sharing: Sharing,
    pub(super) supply: Supply,
    pub(super) temporaries: Temporaries,
    pub(super) tasks: TaskBuilder,
    pub(super) schedule: Schedule,
    pub(super) workers: Workers,
    pub(super) events: Events,
    pub(super) totals: Totals,
    pub(super) passes: Passes,
    pub(super) renames: Renames,
    /// Why the run ends early, if that is not a target's failure.
    error: Option<Error>,
}

impl Coordinator {
    pub(super) fn new(
        plan: Arc<Plan>,
        mut snapshot: StoreSnapshot,
        claims: Claims,
        options: RunOptions,
        mut carry: Carry,
        values: Arc<Values>,
        jobs: Arc<Monitor>,
    ) -> Self {
        let (families, graph) = Families::with_graph(&plan);
        let packages = plan.packages.clone().into_iter().collect();
        let versions =
            rmake_store::Run { node: options.node.clone(), rmake: env!("CARGO_PKG_VERSION").into(), packages };
        let (absent, lost) = snapshot.take_absent();
        // A `pull` asks again for what was lost, which somebody may have pushed since.
        let lost = if options.purpose == Purpose::Pull { Default::default() } else { lost };
        let sharing = Sharing::new(options.remote.as_deref(), lost, carry.is_remote_down);
        let mut fingerprints = Fingerprints::new(options.seed, snapshot.store().kept_folder());
        *fingerprints.absences_mut() = Absences::new(absent, |location| sharing.is_lost(location));
        carry.needed.iter().for_each(|&hash| _ = fingerprints.absences_mut().need(hash));
        let mut cache = Cache::new(snapshot, versions);
        carry.logged.iter().for_each(|&(run, _)| cache.continue_run(run));
        Self {
            request: Request::new(&options.targets),
            graph,
            families,
            hashes: FileHashes::default(),
            claims,
            shared: Default::default(),
            held: Default::default(),
            fingerprints,
            cache,
            values,
            reads: Reads::default(),
            background: Background::default(),
            restores: Restores::default(),
            sharing,
            supply: Supply::default(),
            temporaries: Temporaries::new(&plan),
            tasks: TaskBuilder::new(options.defaults.clone(), options.jobs, !options.is_inspected),
            schedule: Schedule::new(options.jobs),
            workers: Workers::new(options.jobs, options.load_seconds, jobs),
            events: Events::new(std::mem::take(&mut carry.topics)),
            totals: carry.totals.take().unwrap_or_else(|| Totals::new(options.load_seconds)),
            passes: Passes::new(carry),
            renames: Renames::default(),
            error: None,
            plan,
            options,
        }
    }

    pub(super) fn members(&self) -> Members<'_> {
        self.families.view(&self.graph)
    }

    pub(super) fn present(&self) -> Present<'_> {
        self.fingerprints.view(self.members(), &self.hashes, &self.claims)
    }

    /// What a query reads.
    pub(crate) fn parts(&self) -> (Present<'_>, &Cache, &Request) {
        (self.present(), &self.cache, &self.request)
    }

    pub(crate) fn asked(&self) -> (&RunOptions, &Renames) {
        (&self.options, &self.renames)
    }

    pub(super) fn is_making(&self) -> bool {
        self.options.purpose == Purpose::Make
    }

    pub(super) fn writes(&self) -> bool {
        self.options.purpose.writes()
    }

    /// Does all that can be done without a worker or the disk.
    pub(super) fn advance(&mut self) {
        self.take_turns();
        while !self.held.is_empty() && (self.is_idle() || self.schedule.is_stopping()) {
            self.release_held_failures();
            self.take_turns();
        }
    }

    fn take_turns(&mut self) {
        while self.error.is_none()
            && let Some(next) = self.graph.next().or_else(|| self.wake_parked().then(|| self.graph.next()).flatten())
        {
            match next {
                Next::Open(id) => self.open(id),
                Next::Unread(id) => {
                    self.release_value(id);
                    self.drop_early(id);
                }
                Next::Ready(id) => match self.graph[id].kind {
                    Kind::Gather | Kind::Reduce => self.gather(id),
                    Kind::Expand => self.expand(id),
                    Kind::Trigger => self.evaluate_trigger(id),
                    Kind::Target | Kind::Member(_) | Kind::Join(..) | Kind::Slicer(_) => self.decide(id),
                },
            }
        }
        self.push_when_decided();
    }

    fn open(&mut self, id: Id) {
        let head = self.cache.open(id, &self.graph[id].name);
        self.graph.open(id, head);
        self.require_needs(id);
    }

    pub(super) fn require_needs(&mut self, id: Id) {
        let (declaration, kind) = (self.graph[id].declaration, self.graph[id].kind);
        let has_trigger =
            kind.is_shown() && kind != Kind::Reduce && !self.plan.settings(declaration).trigger.functions.is_empty();
        let add_trigger = || self.graph.add(self.plan.name(declaration).clone(), declaration, Kind::Trigger);
        let trigger = has_trigger.then(|| self.fingerprints.trigger_step(declaration, add_trigger));
        self.graph.require(id, self.members().needs(id, trigger).into_iter().chain(self.file_needs(id)));
    }

    fn release_value(&self, id: Id) {
        let step = &self.graph[id];
        if let Some(head) = &step.head
            && head.value.size > INLINE_LIMIT
            && self.tasks.memory(&self.plan, step.declaration) != Memory::Speed
        {
            self.values.release(head.value.hash);
        }
    }

    /// Whether the step has all these hashes. If not, it becomes ready again once it has.
    pub(super) fn has_hashes(&mut self, id: Id, keys: Vec<String>) -> bool {
        !self.graph.pause(id, self.hashes.request(id, keys))
    }

    pub(super) fn take_files_to_hash(&mut self) -> Vec<String> {
        self.hashes.take_unstarted()
    }

    pub(super) fn deliver_hash(&mut self, key: String, hash: std::result::Result<rmake_hash::Hash, String>) {
        self.hashes.deliver(key, hash).into_iter().for_each(|waiter| self.graph.wake(waiter));
    }

    /// Emits an event about a step.
    pub(super) fn emit<'a>(&mut self, id: Id, event: impl FnOnce(Subject) -> Event<'a>) {
        let step = &self.graph[id];
        let family = (step.declaration != id).then(|| self.plan.name(step.declaration).clone());
        self.events.emit(event(Subject { name: step.name.clone(), family }));
    }

    pub(super) fn take_unwritten(&mut self) -> (Unwritten, Vec<u8>) {
        (self.cache.take_unwritten(), self.events.take())
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_idle() && self.held.is_empty()
    }

    fn is_idle(&self) -> bool {
        let waits_for_nothing = self.hashes.is_idle() && self.reads.is_idle() && self.background.is_idle();
        self.schedule.is_idle() && (self.schedule.is_stopping() || waits_for_nothing)
    }

    pub(super) fn should_wake_workers(&mut self) -> bool {
        self.schedule.take_news() || self.is_over()
    }

    /// Ends the run with an error. The first one counts.
    pub(super) fn abort(&mut self, error: Error) {
        self.error.get_or_insert(error);
        self.schedule.stop();
    }

    /// The error that ended the run, if one did.
    pub(super) fn outcome(&self) -> Result<()> {
        self.error.clone().map_or(Ok(()), Err)
    }
}
