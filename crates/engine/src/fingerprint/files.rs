//! When a fact about a file holds although the file is not as it was.

use rmake_hash::Hash;
use rmake_store::{Fact, FactKind, Head};

use super::{Present, Reason, ReasonKind};
use crate::files::{
    MISSING, Relation, Use, WrittenFile, child, database_of, fact_key, is_read, is_write, names_key, split_name,
};
use crate::graph::Id;

/// A reason names this many of the names that a folder gained or lost.
const SHOWN_NAMES: usize = 3;

impl Present<'_> {
    /// What a fact about a file is now, and whether that is stale. If it is excused, that is its own hash.
    pub(super) fn current_file(self, id: Id, fact: &Fact) -> (Hash, bool) {
        let now = fact_key(fact).map_or(fact.hash, |key| self.hashes.hash(&key));
        let now = if now != fact.hash && self.is_excused(id, fact, now) { fact.hash } else { now };
        (now, (is_read(fact) || fact.kind == FactKind::Passed) && self.claims.may_change(fact))
    }

    /// Whether the difference comes from a log or a cache, or from a target that cannot be ordered before this one.
    pub(super) fn is_excused(self, id: Id, fact: &Fact, now: Hash) -> bool {
        let (writers, path) = (self.claims.writers(), split_name(&fact.name).0);
        let is_own_doing = |file: &WrittenFile| {
            let follows = |writer| self.claims.order().relation(self[id].declaration, writer);
            file.usage() == Use::Ignored
                || file.first_writes().all(|(user, ..)| match follows(user.declaration) {
                    Relation::Same => fact.kind != FactKind::File || user.name == self[id].name,
                    relation => relation == Relation::Upstream,
                })
        };
        let are_own_doing = |path: &str| {
            let mut files = writers.overlapping(path).peekable();
            files.peek().is_some() && files.all(|(_, file)| is_own_doing(file))
        };
        match fact.kind {
            _ if writers.is_empty() => false,
            _ if is_write(fact) => writers.usage(path) == Use::Ignored,
            FactKind::Listing => self.claims.listings().difference(fact.hash, now).is_some_and(|names| {
                let is_helper =
                    |name: &str| database_of(name).is_some_and(|base| writers.get(&child(path, base)).is_some());
                names.iter().flatten().all(|name| are_own_doing(&child(path, name)) || is_helper(name))
            }),
            FactKind::File | FactKind::Probe | FactKind::Times => match writers.get(path) {
                // An edit from outside still counts.
                Some(file) => {
                    let is_as_written = || file.writes().values().any(|write| write.hash == self.hashes.hash(path));
                    is_own_doing(file) && (file.usage() != Use::Plain || is_as_written())
                }
                None => {
                    let is_cache_log = database_of(path).is_some_and(|base| writers.usage(base) == Use::Ignored);
                    is_cache_log || fact.hash == MISSING && are_own_doing(path)
                }
            },
            _ => false,
        }
    }

    /// Whether the fact is about a shared file. The steps that use one are marked due when it changes, so its content
    /// says nothing about their current records.
    pub fn is_shared(self, fact: &Fact) -> bool {
        let is_shared = |path| self.claims.writers().usage(path) == Use::Shared;
        (is_read(fact) || is_write(fact))
            && !self.claims.writers().is_empty()
            && (is_shared(&fact.name) || database_of(&fact.name).is_some_and(is_shared))
    }

    /// Whether a result that is not the step's current one can take the place of running its command.
    pub fn is_repeatable(self, id: Id, head: &Head) -> bool {
        !self.has_effect(id, head)
            && !head.outputs.iter().any(|output| self.is_shared(output))
            && self[id].head.as_ref().is_none_or(|own| !own.outputs.iter().any(|output| self.is_shared(output)))
    }

    /// Whether the command changes something that its value and its outputs do not describe.
    pub fn has_effect(self, id: Id, head: &Head) -> bool {
        let is_kept = |output: &Fact| self.claims.writers().usage(&output.name) != Use::Ignored;
        self.plan.options(self[id].declaration).effect == Some(true) && self[id].kind.is_shown()
            || head.outputs.iter().any(|output| output.kind == FactKind::Changed && is_kept(output))
    }

    /// What else must be looked up to judge or explain the facts of the step's record that differ.
    pub fn files_to_compare(self, id: Id) -> Vec<String> {
        let reads = self[id].head.iter().flat_map(|head| &head.observed);
        let key = |fact: &Fact| match fact.kind {
            FactKind::Listing => Some(names_key(fact.hash)),
            FactKind::Probe | FactKind::Times => self.claims.writers().get(&fact.name).map(|_| fact.name.clone()),
            _ => None,
        };
        let differs = |fact: &&Fact| {
            fact.kind != FactKind::File
                && is_read(fact)
                && fact_key(fact).is_some_and(|key| self.hashes.hash(&key) != fact.hash)
        };
        reads.filter(differs).filter_map(key).collect()
    }

    /// The reason for a listing that differs, with the names if they are known.
    pub(super) fn listing_change(self, fact: &Fact, now: Hash) -> Reason {
        let folder = split_name(&fact.name).0;
        let phrase = |(verb, names): (&str, Vec<String>)| {
            let more =
                names.len().checked_sub(SHOWN_NAMES).filter(|more| *more > 0).map(|more| format!(" and {more} more"));
            let shown = names[..names.len().min(SHOWN_NAMES)].join(", ");
            (!names.is_empty()).then(|| format!("{verb} {shown}{}", more.unwrap_or_default()))
        };
        let names = self.claims.listings().difference(fact.hash, now).into_iter().flatten();
        let phrases: Vec<_> = ["lost", "gained"].into_iter().zip(names).filter_map(phrase).collect();
        let shown = if folder == "." { "the project's folder" } else { folder };
        match phrases.is_empty() {
            true => Reason::of_fact(FactKind::Listing, shown, false),
            false => Reason::new(ReasonKind::File, folder, format!("{shown} {}", phrases.join(", and "))),
        }
    }
}
