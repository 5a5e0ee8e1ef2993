//! Gives an outdated step an earlier result together with its files, from the store or from the remote.

use std::path::Path;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_remote::{Catalog, Entry};
use rmake_store::{Absent, Attempt, Detail, Fact, FactKind, Head, INLINE_LIMIT, Record};
use rustc_hash::FxHashSet;

use crate::attempt::Ended;
use crate::cache::{Outputs, SetAside, Shared, Storage, leaks};
use crate::error::{Error, ErrorCode, failure, quote};
use crate::files::{Use, is_read, is_write, keys_of};
use crate::fingerprint::{Absence, Reason, ReasonKind};
use crate::graph::{Id, Kind, Phase};
use crate::run::events::Event;
use crate::run::{Coordinator, Run};

/// What has been done for a step, which is decided anew after each wait.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Tried {
    Store,
    Remote,
    Preserved,
}

#[derive(Default)]
pub struct Restores {
    tried: FxHashSet<(Id, Tried)>,
    /// How many results have had their files restored.
    rounds: u32,
    /// The steps whose results on the remote do not fit as yet, each with `rounds` as it was then.
    parked: Vec<(Id, u32)>,
}

/// The result that was restored, or the first thing that went wrong.
struct Outcome<T> {
    restored: Option<T>,
    error: Option<rmake_remote::Error>,
    set_aside: Vec<SetAside>,
}

impl<T> Outcome<T> {
    fn of_first(results: Vec<T>, restore: impl Fn(&T, &mut Vec<SetAside>) -> rmake_remote::Result<bool>) -> Self {
        let (mut error, mut set_aside) = (None, Vec::new());
        let mut works =
            |result: &T| restore(result, &mut set_aside).map_err(|it| _ = error.get_or_insert(it)) == Ok(true);
        Self { restored: results.into_iter().find(&mut works), error, set_aside }
    }
}

/// Whether the command added to one of its marked outputs, whose content is then not all its own.
pub(in crate::run) fn appends_to_output(head: &Head) -> bool {
    let is_marked =
        |name: &str| head.outputs.iter().any(|it| it.kind == FactKind::Output && Path::new(name).starts_with(&it.name));
    head.outputs.iter().any(|output| output.kind == FactKind::Appended && is_marked(&output.name))
}

impl Coordinator {
    /// Whether the fact is about a log or a cache, which counts for nothing.
    pub(in crate::run) fn is_ignored(&self, fact: &Fact) -> bool {
        fact.kind == FactKind::Appended
            || (is_read(fact) || is_write(fact)) && self.claims.writers().usage(&fact.name) == Use::Ignored
    }

    /// What the disk side must know to put back any of these results.
    fn outputs_of<'a>(&self, id: Id, results: impl IntoIterator<Item = &'a Record>) -> Outputs {
        let outputs = results.into_iter().flat_map(|record| &record.head.outputs);
        let ignored = outputs.filter(|output| self.is_ignored(output)).map(|output| output.name.clone()).collect();
        let declared = self.members().reaches(id).into_iter().flat_map(|reach| reach.outputs());
        let (name, limit) = (self.graph[id].name.to_string(), self.keep_limit(self.graph[id].declaration));
        Outputs { name, declared: declared.map(|output| output.key.clone()).collect(), ignored, limit }
    }

    fn keep_limit(&self, declaration: u32) -> u64 {
        self.tasks.option(&self.plan, declaration, |options| options.keep_files).unwrap_or_default().bytes()
    }

    /// Starts to restore the files of one of these results of the store. False if none lacks only its files.
    pub(in crate::run) fn restore_files<'a>(&mut self, id: Id, results: impl Iterator<Item = &'a Record>) -> bool {
        let fits = |record: &&Record| {
            self.present().inputs_hold(id, &record.head) && self.present().has_value(id, &record.head)
        };
        let results: Vec<_> = results
            .filter(|record| !record.head.outputs.is_empty() && !appends_to_output(&record.head))
            .filter(fits)
            .cloned()
            .collect();
        if results.is_empty() || !self.restores.tried.insert((id, Tried::Store)) {
            return false;
        }
        let step = self.outputs_of(id, &results);
        self.graph.pause(id, 1);
        self.background.start(
            move |storage| Outcome::of_first(results, |record, told| storage.restore(&step, record, None, told)),
            // If a copy is damaged or cannot be put in place, the command makes the file or says why it cannot.
            move |this, Outcome { restored, set_aside, .. }| {
                this.tell_of(id, set_aside);
                restored.iter().for_each(|record| this.take_restored(id, record));
                this.graph.wake(id);
            },
        );
        true
    }

    fn take_restored(&mut self, id: Id, record: &Record) {
        let written: Vec<_> = record.head.outputs.iter().filter(|output| !self.is_ignored(output)).collect();
        written.iter().for_each(|output| self.hashes.written(output));
        self.restores.rounds += u32::from(!written.is_empty());
        if !self.writes() {
            self.claims.expect_restored(written.iter().map(|output| output.name.clone()));
        }
        if self.graph[id].phase == Phase::Waiting {
            self.restore(id, record);
        }
    }

    /// Looks for the step's result on the remote. True if the step has it, or now waits for it.
    pub(in crate::run) fn take_shared(&mut self, id: Id, key: Hash, change: Option<Hash>) -> bool {
        if !self.may_take_shared(id) || self.restores.tried.contains(&(id, Tried::Remote)) {
            return false;
        }
        let Some((address, catalog)) = self.catalog(id) else { return true };
        let found = self.find_shared(id, &catalog, key, change);
        if !self.has_hashes(id, found.iter().flat_map(|(record, _)| keys_of(&record.head)).collect()) {
            return true;
        }
        let reads_files = found.iter().any(|(record, _)| record.head.observed.iter().any(is_read));
        let mut fitting = found.into_iter().filter(|(record, _)| self.present().inputs_hold(id, &record.head));
        let Some((first, entry)) = fitting.next() else {
            if reads_files {
                self.restores.parked.push((id, self.restores.rounds));
                self.graph.pause(id, 1);
            }
            return reads_files;
        };
        let is_slicer = matches!(self.graph[id].kind, Kind::Slicer(_));
        if first.head.outputs.is_empty() && !is_slicer {
            self.adopt(id, first, entry, &address);
            return true;
        }
        let results: Vec<_> =
            [(first, entry)].into_iter().chain(fitting).map(|(record, it)| (record, it.clone())).collect();
        let (step, from) = (self.outputs_of(id, results.iter().map(|(record, _)| record)), address.clone());
        let restore = move |storage: &Storage, (record, entry): &(Record, Entry), told: &mut _| {
            // The items of an axis are needed at once.
            let items = entry.location(record.head.value.hash).filter(|_| is_slicer);
            items.map_or(Ok(()), |location| storage.fetch(&from, &record.head.value, location))?;
            storage.restore(&step, record, Some(Shared { address: &from, entry }), told)
        };
        self.restores.tried.insert((id, Tried::Remote));
        self.graph.pause(id, 1);
        self.background.start(
            move |storage| Outcome::of_first(results, |result, told| restore(storage, result, told)),
            move |this, Outcome { restored, error, set_aside }| {
                this.tell_of(id, set_aside);
                match (restored, error) {
                    (Some((record, _)), _) if is_slicer => return this.adopt_items(id, &record),
                    (Some((record, entry)), _) => this.adopt(id, record, &entry, &address),
                    (None, error) => error.into_iter().for_each(|error| this.remote_failed(&address, error)),
                }
                this.graph.wake(id);
            },
        );
        true
    }

    /// A result may have read a file that another restore is about to bring, which a new clone has no way to foresee.
    /// So its step looks again after those restores, and gives up once there are no more. True if any step goes on.
    pub(in crate::run) fn wake_parked(&mut self) -> bool {
        if self.restores.parked.is_empty()
            || !(self.background.is_idle() && self.hashes.is_idle() && self.reads.is_idle())
        {
            return false;
        }
        let Restores { tried, rounds, parked } = &mut self.restores;
        let mut woken: Vec<_> = parked.extract_if(.., |(_, then)| then != rounds).collect();
        if woken.is_empty() {
            woken = std::mem::take(parked);
            tried.extend(woken.iter().map(|&(id, _)| (id, Tried::Remote)));
        }
        woken.into_iter().for_each(|(id, _)| self.graph.wake(id));
        true
    }

    /// The remote's results for this key whose values can be had.
    fn find_shared<'a>(
        &self,
        id: Id,
        catalog: &'a Catalog,
        key: Hash,
        change: Option<Hash>,
    ) -> Vec<(Record, &'a Entry)> {
        let may_lack_value = self.graph[id].kind.is_shown() && self.plan.is_temporary(self.graph[id].declaration);
        let mut found = catalog.find(&self.graph[id].name, key);
        found.retain(|(Record { head, .. }, entry)| {
            let has_value =
                head.value.size <= INLINE_LIMIT || may_lack_value || entry.location(head.value.hash).is_some();
            let is_needed = self.fingerprints.absences().get(head.value.hash) == Some(&Absence::Needed);
            // Only the plan may say where a secret is sent.
            let sends_secret = head.observed.iter().any(|fact| crate::secrets::is_in_key(&fact.name));
            head.change == change
                && !sends_secret
                && has_value
                && !is_needed
                && !entry.objects().any(|at| self.sharing.is_lost(at))
        });
        found
    }

    /// Makes a record from the remote the step's own. Its code and known facts are the step's, since the key is equal.
    fn adopt(&mut self, id: Id, Record { head, detail }: Record, entry: &Entry, address: &Arc<str>) {
        let hash = head.value.hash;
        let absences = self.fingerprints.absences_mut();
        match entry.location(hash) {
            _ if head.value.size <= INLINE_LIMIT || absences.get(hash) == Some(&Absence::Fetched) => {}
            Some(&location) => {
                absences.set(hash, Absence::Remote(address.clone(), location));
                self.cache.put_absent(hash, &Absent::Remote { address: address.to_string(), location });
            }
            None if absences.get(hash).is_some() => {}
            None => {
                absences.set(hash, Absence::Dropped);
                self.cache.put_absent(hash, &Absent::Dropped);
            }
        }
        self.sharing.note_taken(id);
        let mut record = Record { head, detail };
        if self.writes() {
            record.detail = Detail {
                role: self.role(id),
                code: self.put_code(id),
                known: self.present().known(id),
                attempt: Attempt { run: self.cache.run_number(), ..record.detail.attempt },
                reason: Some(
                    Reason::new(ReasonKind::Value, &*self.graph[id].name, "its result came from the remote").cause(),
                ),
                ..record.detail
            };
        }
        self.take_restored(id, &record);
    }

    fn adopt_items(&mut self, id: Id, record: &Record) {
        if self.writes() {
            self.cache.replace_record(&self.graph[id], record);
        }
        self.graph.set_head(id, record.head.clone());
        self.read_items(id);
        self.graph.wake(id);
    }

    /// Queues a step once what it would overwrite is safe.
    pub(in crate::run) fn preserve_and_enqueue(&mut self, id: Id) {
        let step = &self.graph[id];
        let has_outputs = step.head.as_ref().map_or(self.cache.has_failed(&step.name), |head| !head.outputs.is_empty());
        let writes_shared = self.shared_files_of(id).iter().any(|(_, write)| write.is_some());
        if !has_outputs || writes_shared || !step.kind.is_shown() || !self.restores.tried.insert((id, Tried::Preserved))
        {
            return self.enqueue(id);
        }
        let (step, record) = (self.outputs_of(id, []), self.cache.record(&step.name));
        self.graph.pause(id, 1);
        self.background.start(
            move |storage| {
                let mut set_aside = Vec::new();
                (storage.preserve(&step, record, &mut set_aside), set_aside)
            },
            move |this, (outcome, set_aside)| {
                this.tell_of(id, set_aside);
                match outcome {
                    _ if this.graph[id].phase != Phase::Waiting => {}
                    Ok(()) => this.enqueue(id),
                    Err(error) => {
                        let message =
                            format!("An altered output could not be set aside, so the command did not run.\n{error}");
                        this.fail_unrun(id, failure("file", message));
                    }
                }
                this.graph.wake(id);
            },
        );
    }

    fn tell_of(&mut self, id: Id, set_aside: Vec<SetAside>) {
        for SetAside { output, place } in set_aside {
            let (name, place) = (quote(&self.graph[id].name), place.strip_prefix(&self.plan.root).unwrap_or(&place));
            let message = format!("{output} is not as {name} wrote it. That version is now in {}.", place.display());
            let error = Error { kind: Some("altered-output"), ..Error::new(ErrorCode::Store, message) };
            self.events.emit(Event::Warning {
                problem: &error.hint("It stays there until `rmake gc --altered`.").into_warning(),
            });
        }
    }
}

impl Run {
    /// Keeps copies of what an attempt wrote, before its result is committed.
    pub(in crate::run) fn keep_outputs(&self, ended: &Ended) {
        let product = ended.report.product().filter(|product| !leaks(&product.observed));
        let written = product.into_iter().flat_map(|it| it.outputs.iter().chain(&it.files.writes));
        let mut outputs: Vec<_> = written.collect();
        if !outputs.is_empty() {
            let coordinator = self.coordinator.lock();
            outputs.retain(|output| !coordinator.is_ignored(output) && !coordinator.present().is_shared(output));
            let limit = coordinator.keep_limit(ended.task.declaration.index);
            drop(coordinator);
            self.storage.keep_outputs(outputs, limit);
        }
    }
}
