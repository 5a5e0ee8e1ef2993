//! Writes a run's entry in the log of runs, if it does any work.

use std::collections::BTreeMap;
use std::thread::JoinHandle;

use rmake_hash::Hash;
use rmake_store::time::microseconds_now;
use rmake_store::{
    Batch, FactKind, Lists, LogEntry, LoggedFile, LoggedMetric, LoggedResult, ResultState, RunEnd, Store,
};

use super::{Coordinator, Run};
use crate::error::Result;
use crate::files::shown_key;
use crate::graph::{Id, Phase};
use crate::runs::{Surroundings, texts};

const MOST_METRICS: usize = 1000;
const LARGEST_METRIC: u64 = 4096;
/// A run keeps the text of at most this many inputs, and only of steps that have no more than `FEW_INPUTS`.
const MOST_TEXTS: usize = 256;
const FEW_INPUTS: usize = 16;

/// The entry of a run that has begun its work.
pub struct OpenEntry {
    run: u32,
    entry: LogEntry,
    /// Looked at while the first commands run, since the user may edit and commit before the last has.
    surroundings: JoinHandle<Surroundings>,
}

impl Run {
    /// Opens the entry once there is work. It is stored at once, so that a run which is killed has one too.
    pub(super) fn open_log_entry(&self) {
        let mut open = self.log_entry.lock();
        if open.is_some() {
            return;
        }
        let Some((run, entry, modules)) = self.coordinator.lock().first_entry() else { return };
        let (store, plan, first) = (self.store.clone(), self.resources.plan.clone(), entry.clone());
        let surroundings = std::thread::spawn(move || {
            let surroundings = Surroundings::look(&plan.root, &modules);
            let (mut batch, git) = (Batch::default(), surroundings.git(&plan.root, || plan.files()[1].clone()));
            batch.put_log_entry(run, &LogEntry { git, ..first });
            // If the store cannot be written, the run's own writes will say so.
            store.write(batch).ok();
            surroundings
        });
        *open = Some(OpenEntry { run, entry, surroundings });
    }

    /// Completes the entry. The run must be over, and its results written.
    pub(super) fn close_log_entry(&self) -> Result<()> {
        let Some(OpenEntry { run, entry, surroundings }) = self.log_entry.lock().take() else {
            return self.coordinator.lock().add_new_metrics(&self.store);
        };
        let (plan, store, mut batch) = (&self.resources.plan, &*self.store, Batch::default());
        let surroundings = surroundings.join().expect("looking at the project does not panic");
        let git = surroundings.git(&plan.root, || {
            let ([_, declared], [_, _, written]) = (plan.files(), self.touched());
            [declared, written].concat()
        });
        let coordinator = self.coordinator.lock();
        let lists = Lists {
            results: store.put_list(&coordinator.logged_results(), |result| result.name, &mut batch)?,
            code: surroundings.sources.keep(store, &mut batch)?,
            files: store.put_list(&coordinator.logged_files(store, &mut batch)?, |file| &file.name, &mut batch)?,
        };
        for (hash, text) in plan.capture.previews(&surroundings.sources.spelled(plan, &entry.params)) {
            batch.put_preview(hash, &text);
        }
        let tally = coordinator.graph.tally();
        let [built, recovered, failed] = [Phase::Built, Phase::Recovered, Phase::Failed].map(|phase| tally.of(phase));
        let end = match failed {
            _ if coordinator.schedule.is_interrupted() => RunEnd::Interrupted,
            0 if coordinator.outcome().is_ok() => RunEnd::Done,
            _ => RunEnd::Failed,
        };
        let (seconds, metrics) = (coordinator.totals.seconds() as f32, coordinator.metrics(store));
        let (failed, lists) = (failed + tally.of(Phase::Excused), Some(lists));
        batch.put_log_entry(run, &LogEntry { seconds, end, built, recovered, failed, git, metrics, lists, ..entry });
        Ok(store.write(batch)?)
    }
}

impl Coordinator {
    fn first_entry(&mut self) -> Option<(u32, LogEntry, Vec<std::path::PathBuf>)> {
        let work = [Phase::Running, Phase::Built, Phase::Recovered, Phase::Failed, Phase::Excused];
        let has_work = self.passes.carry.logged.is_some() || work.iter().any(|&phase| self.graph.tally().of(phase) > 0);
        has_work.then(|| {
            let (run, started) = *self.passes.carry.logged.get_or_insert((self.cache.run_number(), microseconds_now()));
            let (targets, seed, params) =
                (self.options.targets.clone(), self.options.seed, self.options.params.clone());
            let entry = LogEntry { started, targets, seed, params, ..LogEntry::default() };
            (run, entry, self.options.modules.clone())
        })
    }

    /// The targets and members of a declaration that have a result in this run, or that failed.
    fn ended(&self, declaration: u32) -> impl Iterator<Item = Id> {
        let steps = self.families.members(declaration).into_iter().flatten().chain([declaration]);
        let has_ended =
            |phase| matches!(phase, Phase::Built | Phase::Recovered | Phase::Skipped | Phase::Failed | Phase::Excused);
        steps.filter(move |&id| self.graph[id].kind.is_shown() && has_ended(self.graph[id].phase))
    }

    fn head(&self, id: Id) -> Option<&rmake_store::Head> {
        self.graph[id].head.as_deref().filter(|_| !matches!(self.graph[id].phase, Phase::Failed | Phase::Excused))
    }

    fn logged_results(&self) -> Vec<LoggedResult<&str>> {
        let result = |id: Id| LoggedResult {
            name: &*self.graph[id].name,
            family: self.members().family_of(id),
            state: self.head(id).map_or(ResultState::Failed, ResultState::of),
        };
        self.plan.ids().flat_map(|declaration| self.ended(declaration)).map(result).collect()
    }

    /// Every input of the results. The texts of small ones are added to `batch`.
    fn logged_files(&self, store: &Store, batch: &mut Batch) -> Result<Vec<LoggedFile>> {
        let (mut all, mut small) = (BTreeMap::<&str, Hash>::new(), Vec::new());
        for id in self.plan.ids().flat_map(|declaration| self.ended(declaration)) {
            let known = self.members().reaches(id).into_iter().flat_map(|reach| reach.inputs());
            let observed = self.head(id).into_iter().flat_map(|head| &head.observed);
            let observed = observed.filter(|fact| matches!(fact.kind, FactKind::File | FactKind::Passed));
            let known = known.map(|input| (input.key.as_str(), self.hashes.hash(&input.key)));
            let inputs: Vec<_> = known.chain(observed.map(|fact| (fact.name.as_str(), fact.hash))).collect();
            let is_member = self.graph[id].declaration != id;
            small.extend(inputs.iter().filter(|_| inputs.len() <= FEW_INPUTS).map(|&input| (is_member, input)));
            all.extend(inputs);
        }
        // A query that all members share must not be crowded out by the files that each has of its own.
        small.sort_by_key(|(is_member, _)| *is_member);
        let mut seen = rustc_hash::FxHashSet::default();
        for (_, (name, hash)) in small.into_iter().filter(|(_, (name, _))| seen.insert(*name)).take(MOST_TEXTS) {
            if store.text(hash)?.is_none() {
                texts::input_text(&self.plan.root, name, hash).iter().for_each(|text| batch.put_text(hash, text));
            }
        }
        Ok(all.into_iter().map(|(name, hash)| LoggedFile { name: shown_key(name), hash }).collect())
    }

    fn metrics(&self, store: &Store) -> Vec<LoggedMetric> {
        let declarations = self.plan.ids().filter(|&id| self.plan.options(id).metric == Some(true));
        let metric = |id: Id| {
            let step = &self.graph[id];
            let is_inner_join = matches!(step.kind, crate::graph::Kind::Join(..)) && step.declaration != id;
            let value = &self.head(id).filter(|head| head.value.size <= LARGEST_METRIC && !is_inner_join)?.value;
            let encoding = self.plan.settings(step.declaration).encoding;
            Some(LoggedMetric { name: step.name.to_string(), encoding, bytes: store.value_bytes(value).ok()? })
        };
        declarations.flat_map(|id| self.ended(id)).filter_map(metric).take(MOST_METRICS).collect()
    }

    /// Marking a target as a metric runs nothing, so the last run that had this result gains it.
    fn add_new_metrics(&self, store: &Store) -> Result<()> {
        let mut metrics = self.metrics(store);
        let Some((run, mut entry)) = (if metrics.is_empty() { None } else { store.last_logged()? }) else {
            return Ok(());
        };
        let logged: rustc_hash::FxHashSet<_> = entry.metrics.iter().map(|metric| metric.name.as_str()).collect();
        metrics.retain(|metric| !logged.contains(metric.name.as_str()));
        let Some(lists) = entry.lists.as_ref().filter(|_| !metrics.is_empty()) else { return Ok(()) };
        let results: BTreeMap<_, _> =
            store.list::<LoggedResult>(&lists.results)?.into_iter().map(|it| (it.name, it.state)).collect();
        let state = |name: &str| Some(ResultState::of(self.head(self.families.find(name)?)?));
        metrics.retain(|metric| results.get(&metric.name).copied() == state(&metric.name));
        let mut batch = Batch::default();
        if !metrics.is_empty() {
            entry.metrics.append(&mut metrics);
            batch.put_log_entry(run, &entry);
        }
        Ok(store.write(batch)?)
    }
}
