//! Files that are changed in place, or by several targets in turn, such as a database.
//!
//! The content of such a file fits no single record. So it is compared once, when a run begins, with how rmake left it,
//! and the steps that use it are marked due whenever something changes it.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;
use rmake_hash::Hash;
use rmake_store::Store;

use crate::cache::Storage;
use crate::error::{Error, failure, quote};
use crate::files::{EDITED, Files, MISSING, Relation, Use, User, Write, WrittenFile};
use crate::fingerprint::{Reason, ReasonKind};
use crate::graph::{Id, Kind, Phase};
use crate::run::events::Event;
use crate::run::{Coordinator, Run};

/// The stamp under which the store keeps the hash that rmake left a shared file with. It is `EDITED` while a run that
/// may change the file goes on.
fn left_key(path: &str) -> String {
    format!("\0left/{path}")
}

/// The stamp that says that the user has been told that the file outlives runs.
fn told_key(path: &str) -> String {
    format!("\0told/{path}")
}

#[derive(Default)]
pub struct SharedFiles {
    /// Those that this run may have changed.
    open: BTreeSet<Arc<str>>,
    told: BTreeSet<Arc<str>>,
    set_aside: BTreeSet<Arc<str>>,
}

impl Coordinator {
    /// Marks due all that use a shared file which was changed from outside. It runs before other threads have the run.
    pub(in crate::run) fn check_shared_files(&mut self, files: &Files, store: &Store) {
        let paths: Vec<_> = self.claims.writers().shared_paths().cloned().collect();
        let hashes: Vec<_> = paths.par_iter().map(|path| files.hash(path).unwrap_or(EDITED)).collect();
        for (path, now) in paths.iter().zip(hashes) {
            let Some(file) = self.claims.writers().get(path) else { continue };
            self.shared.told.extend(store.stamp(&told_key(path)).map(|_| path.clone()));
            let left = store.stamp(&left_key(path)).and_then(|bytes| bytes.try_into().ok()).map(Hash::from_bytes);
            let is_as_written =
                || file.chain().last().is_some_and(|&last| file.writes_of(last).any(|(_, write)| write.hash == now));
            if now != MISSING && left.map_or_else(is_as_written, |left| [now, EDITED].contains(&left)) {
                self.shared.open.extend((left == Some(EDITED)).then(|| path.clone()));
                continue;
            }
            let message = format!("{path} {}", if now == MISSING { "is missing" } else { "was altered" });
            for user in file.writes().keys().chain(file.readers()).cloned().collect::<Vec<_>>() {
                self.mark_due_for(&user, path, message.clone());
            }
            self.shared.open.insert(path.clone());
        }
    }

    /// Makes a step run because of a shared file. If it has settled already, that takes another pass.
    pub(in crate::run) fn mark_due_for(&mut self, user: &User, path: &str, message: String) {
        let step = self.families.find(&user.name);
        let has_result = step.is_some_and(|id| self.graph[id].head.is_some()) || self.cache.has_record(&user.name);
        // A family that marks the path has it in its members' keys.
        let is_family = step.is_some_and(|id| self.graph[id].kind == Kind::Gather);
        if !has_result
            || is_family
            || !self.plan.settings(user.declaration).trigger.file
            || self.cache.due(&user.name).is_some()
        {
            return;
        }
        let writes = self.claims.writers().get(path).is_some_and(|file| file.writes().contains_key(user));
        if !writes && step.is_some_and(|id| self.present().has_own_key(id)) {
            return;
        }
        let kind = if writes { ReasonKind::Output } else { ReasonKind::File };
        self.cache.mark_due(&user.name, Reason::new(kind, path, message).cause());
        if let Some(id) = step.filter(|&id| self.graph[id].phase.is_settled()) {
            self.passes.ask_for_another();
            if self.is_making() {
                self.graph.hold_back_dependents(id);
            }
        }
    }

    /// The shared files that the step's last result used, with how it wrote each if it did.
    pub(in crate::run) fn shared_files_of(&self, id: Id) -> Vec<(Arc<str>, Option<Write>)> {
        let (writers, user) = (self.claims.writers(), self.user(id));
        let whole = user.is_member.then(|| self.user(user.declaration));
        let paths = writers.paths_of(&user).iter().chain(whole.iter().flat_map(|whole| writers.paths_of(whole)));
        let files =
            paths.filter_map(|path| Some((path, writers.get(path).filter(|file| file.usage() == Use::Shared)?)));
        files.map(|(path, file)| (path.clone(), file.writes().get(&user).copied())).collect()
    }

    /// Before a step runs. False if it must wait for the next pass, in which a file's first writer runs before it.
    pub(in crate::run) fn open_shared_files(&mut self, id: Id) -> bool {
        if self.claims.writers().is_empty() || !self.graph[id].kind.is_shown() {
            return true;
        }
        let files = self.shared_files_of(id);
        let unready: Vec<_> =
            files.iter().filter(|(path, write)| self.needs_first_writer(id, path, write.is_some())).collect();
        for (path, _) in &unready {
            let message = format!("{} must run, and uses {path} after it", self.graph[id].name);
            self.restart_chain(path, message);
        }
        if !unready.is_empty() {
            self.passes.ask_for_another();
            return false;
        }
        for (path, write) in files {
            write.into_iter().for_each(|write| self.open_for_writing(id, &path, write));
        }
        self.distrust_files_of_family(id);
        true
    }

    /// Copies the files that this step is about to begin anew, since they may hold years of rows. True if it waits for that.
    pub(in crate::run) fn set_shared_files_aside(&mut self, id: Id) -> bool {
        let files = if self.claims.writers().is_empty() { Vec::new() } else { self.shared_files_of(id) };
        let replaces = |(path, write): &(Arc<str>, Option<Write>)| {
            let is_built_on =
                |file: &WrittenFile| file.writes().values().any(|write| write.is_in_place || write.appends);
            write.is_some_and(|write| write.replaces) && self.claims.writers().get(path).is_some_and(is_built_on)
        };
        let mut paths: Vec<_> = files.into_iter().filter(replaces).map(|(path, _)| path).collect();
        paths.retain(|path| self.shared.set_aside.insert(path.clone()));
        if paths.is_empty() {
            return false;
        }
        let copy = move |storage: &Storage| {
            paths.into_iter().map(|path| (storage.copy_aside(&path), path)).collect::<Vec<_>>()
        };
        self.background.start(copy, move |this, copies| {
            for (copy, path) in copies {
                match copy {
                    Ok(None) => {}
                    Ok(Some(place)) => {
                        let (name, place) =
                            (quote(&this.graph[id].name), place.strip_prefix(&this.plan.root).unwrap_or(&place));
                        let error = Error::plan(
                            "altered-output",
                            format!("{name} begins {path} anew. A copy of it is now in {}.", place.display()),
                        );
                        this.events.emit(Event::Warning {
                            problem: &error.hint("It stays there until `rmake gc --altered`.").into_warning(),
                        });
                    }
                    Err(error) => this.fail_unrun(
                        id,
                        failure("file", format!("{path} could not be set aside, so the command did not run.\n{error}")),
                    ),
                }
            }
            this.graph.wake(id);
        });
        self.graph.pause(id, 1)
    }

    fn needs_first_writer(&self, id: Id, path: &str, writes: bool) -> bool {
        let Some(file) = self.claims.writers().get(path) else { return false };
        let (own, (Some(&first), Some(&last))) =
            (self.graph[id].declaration, (file.chain().first(), file.chain().last()))
        else {
            return false;
        };
        let relation = |other| self.claims.order().relation(own, other);
        let is_in_chain = relation(first) == Relation::Downstream && (writes || relation(last) == Relation::Upstream);
        let ran_earlier = |name: &str| self.passes.outcome(name) == Some(Phase::Built);
        let has_run = |(user, write): (&User, &Write)| match self.is_making() {
            true => write.ended > 0 || ran_earlier(&user.name) && !ran_earlier(&self.graph[id].name),
            false => {
                self.step_of(user).is_none_or(|step| self.fingerprints.reasons(step).iter().any(|it| it.is_certain))
            }
        };
        let can_be_due = self.plan.settings(first).trigger.file
            && file.writes_of(first).any(|(user, _)| self.cache.has_record(&user.name));
        is_in_chain && can_be_due && self.plan.options(own).effect != Some(true) && !file.writes_of(first).any(has_run)
    }

    fn restart_chain(&mut self, path: &str, message: String) {
        let Some(file) = self.claims.writers().get(path) else { return };
        let first = file.chain().first().into_iter().flat_map(|&first| file.writes_of(first));
        for user in first.map(|(user, _)| user.clone()).collect::<Vec<_>>() {
            self.mark_due_for(&user, path, message.clone());
        }
    }

    /// The step stays due until it has finished, and so does all that uses the file after it.
    fn open_for_writing(&mut self, id: Id, path: &Arc<str>, write: Write) {
        let user = self.user(id);
        let Some(file) = self.claims.writers().get(path) else { return };
        let is_current = |(other, write): (&User, &Write)| {
            *other != user && write.ended == 0 && self.cache.due(&other.name).is_none()
        };
        if user.is_member && self.cache.due(&user.name).is_none() && file.writes_of(user.declaration).any(is_current) {
            let family = quote(self.plan.name(user.declaration));
            let message = format!("The members of {family} change {path}, and only those that are due run again.");
            let error = Error::plan("shared-file", message)
                .hint("Each must replace what it put there before, or the file will differ from a build from scratch.");
            self.warn_once(user.declaration, user.declaration, error);
        }
        self.mark_later_users(id, path, write);
        self.mark_due_for(&user, path, format!("its last run did not finish with {path}"));
        self.distrust(path);
    }

    fn mark_later_users(&mut self, id: Id, path: &str, write: Write) {
        let (own, Some(file)) = (self.graph[id].declaration, self.claims.writers().get(path)) else { return };
        let stands_alone = self.plan.options(own).effect == Some(true) && !write.replaces;
        let is_later = |user: &&User| self.claims.order().relation(user.declaration, own) == Relation::Downstream;
        let later_writers = file.chain().iter().skip_while(|&&writer| writer != own).skip(1).filter(|_| !stands_alone);
        let later_writers = later_writers.flat_map(|&writer| file.writes_of(writer)).map(|(user, _)| user);
        let message = format!("{} changes {path}", self.plan.name(own));
        for user in later_writers.chain(file.readers().filter(is_later)).cloned().collect::<Vec<_>>() {
            self.mark_due_for(&user, path, message.clone());
        }
    }

    /// A new member has no record, but most likely writes what the others do.
    fn distrust_files_of_family(&mut self, id: Id) {
        let family = self.graph[id].declaration;
        if family != id && self.graph[id].head.is_none() && self.events.is_first_of(&format!("new member of {family}"))
        {
            let writers = self.claims.writers();
            let is_own = |path: &&Arc<str>| writers.get(path).is_some_and(|file| file.chain().contains(&family));
            writers
                .shared_paths()
                .filter(is_own)
                .cloned()
                .collect::<Vec<_>>()
                .iter()
                .for_each(|path| self.distrust(path));
        }
    }

    /// If the run is killed from now on, the next one takes the file as it finds it.
    fn distrust(&mut self, path: &Arc<str>) {
        if self.is_making() {
            self.cache.put_stamp_before_running(&left_key(path), &EDITED.to_bytes());
            self.shared.open.insert(path.clone());
        }
    }

    pub(in crate::run) fn link_writers(&mut self, path: &str) {
        let unordered = self.claims.link_writers(path);
        let Some(file) = self.claims.writers().get(path).filter(|file| file.usage() == Use::Shared) else { return };
        // It may have become shared only now, through its first reader.
        if !self.shared.open.contains(path)
            && file.writes().values().any(|write| write.ended > 0 || write.hash == EDITED)
        {
            self.distrust(&path.into());
        }
        for (earlier, later) in unordered {
            let [first, second] = [earlier, later].map(|id| self.plan.name(id));
            let message = format!(
                "{} and {} both change {path}, and had no order. They now run as they are declared.",
                quote(first),
                quote(second)
            );
            let error = Error::plan("unordered-file", message)
                .hint(format!("To have that order in a first run, mention {first} in the command of {second}."));
            self.warn_once(later, earlier, error);
        }
    }

    /// After a step has written a path. `was_known` says that `open_shared_files` had it among the step's files.
    pub(in crate::run) fn note_shared_write(&mut self, id: Id, path: &str, was_known: bool, began: u64) {
        let (user, Some(file)) = (self.user(id), self.claims.writers().get(path)) else { return };
        let (Some(&write), Use::Shared, Some(&first)) = (file.writes().get(&user), file.usage(), file.chain().first())
        else {
            return;
        };
        let at = file.chain().iter().position(|&writer| writer == user.declaration).unwrap_or(0);
        let ended = |writer: &u32| file.writes_of(*writer).map(|(_, write)| write.ended).max().unwrap_or(0);
        let was_out_of_turn = file.chain()[..at].iter().any(|earlier| ended(earlier) > began)
            || file.chain()[at + 1..].iter().any(|later| ended(later) > 0);
        let (begins_anew, has_company) =
            (file.writes_of(first).any(|(_, write)| write.replaces), at + 1 < file.chain().len());
        if was_known && at == 0 && !write.replaces && self.graph[id].phase == Phase::Running {
            let message = format!(
                "{path} outlives runs: {} changes it in place. Results can differ from a build from scratch.",
                quote(&user.name)
            );
            let error = Error::plan("lasting-file", message)
                .hint("To begin anew each time, have its first writer remove it. rmake never does.");
            self.warn_of_lasting_file(id, path, error);
        }
        // Running the writers again would repeat their changes, unless the first one begins the file anew.
        if !was_known && begins_anew && (was_out_of_turn || has_company) && at > 0 {
            self.restart_chain(path, format!("{} now changes {path} too", user.name));
            self.graph.hold_back_dependents(id);
        } else if !was_known && (begins_anew || !was_out_of_turn) {
            self.mark_later_users(id, path, write);
        }
    }

    /// It is said once in the life of a store.
    fn warn_of_lasting_file(&mut self, id: Id, path: &str, error: Error) {
        if self.shared.told.insert(path.into()) {
            self.cache.put_stamp_before_running(&told_key(path), &[1]);
            self.warn_once(self.graph[id].declaration, self.graph[id].declaration, error);
        }
    }
}

impl Run {
    /// Whether the run may have changed a shared file. Its workers must then have ended before it closes.
    pub fn has_open_files(&self) -> bool {
        !self.coordinator.lock().shared.open.is_empty()
    }

    /// Notes how the run leaves its shared files. A database may still change when it is closed, so this comes last.
    pub(in crate::run) fn close_shared_files(&self) {
        let open = Vec::from_iter(std::mem::take(&mut self.coordinator.lock().shared.open));
        let hashes: Vec<_> = open.par_iter().map(|path| self.resources.files.hash(path).unwrap_or(MISSING)).collect();
        let cache = &mut self.coordinator.lock().cache;
        open.iter()
            .zip(hashes)
            .for_each(|(path, hash)| cache.put_stamp_before_running(&left_key(path), &hash.to_bytes()));
    }
}
