//! What a result comes from. One traversal gives the key, the stored facts and the reasons, so they cannot disagree.

use std::ops::Deref;

use rmake_hash::Hash;
use rmake_store::{DATABASE_LIMIT, Fact, FactKind, Head, Node};

use super::reason::{AXIS_NAMES, FAILURES};
use super::seed::seed_of;
use super::{Absence, Code, Decision, Fingerprints};
use crate::family::{Members, Pick};
use crate::files::{Claims, EDITED, FileHashes, env_hash, keys_of, value_key};
use crate::graph::{Id, Kind, Phase};
use crate::mix::Mix;
use crate::plan::Axis;
use crate::plan::capture::Ref;

/// A read-only view of all that a fingerprint is made from, as it is now.
#[derive(Clone, Copy)]
pub struct Present<'a> {
    pub(super) members: Members<'a>,
    pub(super) hashes: &'a FileHashes,
    pub(super) claims: &'a Claims,
    pub(super) fingerprints: &'a Fingerprints,
}

impl<'a> Deref for Present<'a> {
    type Target = Members<'a>;

    fn deref(&self) -> &Members<'a> {
        &self.members
    }
}

/// A fact as it is now.
pub struct Known<'a> {
    pub kind: FactKind,
    pub name: &'a str,
    pub hash: Hash,
    /// In a survey: an outdated target may yet change it.
    pub is_stale: bool,
}

impl<'a> Present<'a> {
    pub fn decision(self, id: Id) -> Option<&'a Decision> {
        self.fingerprints.decision(id)
    }

    /// The declarations that this one was ordered after because of files.
    pub fn file_order(self, declaration: u32) -> &'a [u32] {
        self.claims.order().learned(declaration)
    }

    /// Whether a target is known to write this path, into it, or a folder that holds it.
    pub fn is_written(self, key: &str) -> bool {
        self.claims.writers().overlapping(key).next().is_some()
    }

    /// The files whose hashes say whether the step's record is current.
    pub fn files_to_hash(self, id: Id) -> Vec<String> {
        let inputs = self.reaches(id).into_iter().flat_map(|reach| reach.inputs()).map(|input| input.key.clone());
        inputs.chain(self[id].head.iter().flat_map(|head| keys_of(head))).collect()
    }

    /// Visits all that is known of a step before it runs, apart from its code.
    pub fn each_known(self, id: Id, mut visit: impl FnMut(Known<'a>)) {
        let target = |id: Id| {
            let step = &self.graph[id];
            Known { kind: FactKind::Target, name: &step.name, hash: step.visible(), is_stale: step.is_stale() }
        };
        for reach in self.reaches(id) {
            reach.targets.iter().for_each(|&id| visit(target(id)));
            for name in reach.inputs().iter().map(|input| input.key.as_str()) {
                visit(Known {
                    kind: FactKind::File,
                    name,
                    hash: self.hashes.hash(name),
                    is_stale: self.claims.is_unwritten(name),
                });
            }
        }
        if self[id].kind == Kind::Target {
            return;
        }
        for (name, pick) in self.own_picks(id) {
            let (hash, is_stale) = match pick {
                Pick::Member(source) => {
                    visit(target(source));
                    (Hash::default(), false)
                }
                Pick::Literal { .. } => (self.identity(pick), false),
                Pick::Row { .. } => self.visible_item(pick),
            };
            visit(Known { kind: FactKind::Axis, name, hash, is_stale });
        }
        // A command can tell which axes it has without reading any.
        if matches!(self[id].kind, Kind::Member(_))
            && let Some(hash) = self.families.axis_names(self[id].declaration)
        {
            visit(Known { kind: FactKind::Axis, name: AXIS_NAMES, hash, is_stale: false });
        }
        self.parts(id).into_iter().for_each(|part| visit(target(part)));
    }

    /// The function that the step runs, and the hash of all it refers to.
    pub fn code(self, id: Id) -> (Ref, Hash) {
        let declaration = self[id].declaration;
        if let Kind::Slicer(axis) = self[id].kind
            && let Axis::Sliced { how, .. } = self.plan.shape(declaration).axes[axis as usize].1
        {
            return (how, self.plan.capture.deep(how));
        }
        (self.plan.get(declaration).command, self.plan.get(declaration).code)
    }

    /// What the record of the step's code has edges to, besides what that code refers to.
    pub fn code_extras(self, id: Id) -> Vec<(&'a str, Ref)> {
        let options = self.plan.settings(self[id].declaration).extras.iter().map(|(label, to)| (label.as_str(), *to));
        let items =
            self.own_picks(id).into_iter().filter_map(|(name, pick)| Some((&**name, self.literal(pick)?.reference)));
        options.chain(items.filter(|(_, item)| self.plan.capture.is_explained(*item))).collect()
    }

    /// The step's code as its record keeps it.
    pub fn code_node(self, id: Id) -> Node {
        let node = self.plan.capture.describe(self.code(id).0, &self.code_extras(id));
        Node { kind: node.kind | super::upgrade::AFTER_RELEASE, ..node }
    }

    /// The step's code, for another thread to explain.
    pub fn owned_code(self, id: Id) -> Code {
        let extras = self.code_extras(id).into_iter().map(|(label, to)| (label.into(), to)).collect();
        Code { declaration: self[id].declaration, command: self.code(id).0, extras }
    }

    /// The key of the step's record, and whether a survey cannot know it yet. `nameless_key` must cover the same.
    pub fn key(self, id: Id) -> (Hash, bool) {
        if self.has_own_key(id) { self.own_key(id) } else { self.found_key(id, self.code(id).1) }
    }

    /// The hash of `code` and the known facts, and whether any of those is stale.
    pub(super) fn found_key(self, id: Id, code: Hash) -> (Hash, bool) {
        let (mut mix, mut is_stale) = (Mix::default(), false);
        mix.hash(code);
        self.each_known(id, |known| {
            // The code holds the names of its targets and files.
            if known.kind == FactKind::Axis {
                mix.text(known.name);
            }
            mix.hash(known.hash);
            is_stale |= known.is_stale;
        });
        (mix.finish(), is_stale)
    }

    pub fn known(self, id: Id) -> Vec<Fact> {
        let mut facts = Vec::new();
        self.each_known(id, |Known { kind, name, hash, .. }| facts.push(Fact { kind, name: name.into(), hash }));
        facts
    }

    pub fn seed(self, id: Id) -> u32 {
        let step = &self[id];
        match self.plan.options(step.declaration).seed {
            Some(seed) if step.declaration == id => seed,
            own => seed_of(own.map_or(self.fingerprints.seed, i64::from), &step.name),
        }
    }

    /// What an observed fact or an output is now, and whether that is stale.
    pub fn current(self, id: Id, fact: &Fact) -> (Hash, bool) {
        let path = |path: &std::path::Path| rmake_hash::bytes(path.as_os_str().as_encoded_bytes());
        let hash = match fact.kind {
            FactKind::Axis => {
                let pick = self.all_picks(id).into_iter().find(|(name, _)| ***name == *fact.name);
                return pick.map_or((EDITED, false), |(_, pick)| self.visible_item(pick));
            }
            FactKind::Entries | FactKind::Target => return self.entries_hash(&fact.name),
            FactKind::Env if self.plan.secrets.contains(&fact.name) => fact.hash,
            FactKind::Env => env_hash(self.plan.env.get(&fact.name).map(String::as_str)),
            FactKind::Seed => Hash(self.seed(id).into()),
            FactKind::Name => rmake_hash::bytes(self[id].name.as_bytes()),
            FactKind::Meta => self
                .plan
                .settings(self[id].declaration)
                .meta
                .map(|meta| self.plan.capture.deep(meta))
                .unwrap_or_default(),
            FactKind::Codec => self.plan.codecs.get(&fact.name).map_or(EDITED, |&codec| self.plan.capture.deep(codec)),
            FactKind::Root if fact.name.is_empty() => path(&self.plan.root),
            FactKind::Root => path(&self.fingerprints.kept_folder),
            FactKind::Unseen => Hash::default(),
            _ => return self.current_file(id, fact),
        };
        (hash, false)
    }

    fn entries_hash(self, name: &str) -> (Hash, bool) {
        let of_failures = name.strip_suffix(FAILURES).filter(|_| self.plan.find(name).is_none());
        let (name, is_left_out) = (of_failures.unwrap_or(name), of_failures.is_some());
        let Some(id) = self.plan.find(name).filter(|&id| self.plan.get(id).shape.is_some()) else {
            return (EDITED, false);
        };
        let members = self.families.members(id).filter(|_| self[id].phase == Phase::Skipped);
        let Some(members) = members else { return (EDITED, self[id].is_stale()) };
        let hash = *self.fingerprints.entries.borrow_mut().entry((id, is_left_out)).or_insert_with(|| {
            let mut mix = Mix::default();
            for member in members.filter(|&member| self[member].phase.is_left_out() == is_left_out) {
                mix.text(&self[member].name);
                self.failure(member).iter().for_each(|failure| _ = mix.text(&failure.kind).text(&failure.message));
                self.all_picks(member)
                    .iter()
                    .for_each(|(axis, pick)| _ = mix.text(axis).hash(self.visible_item(*pick).0));
            }
            mix.finish()
        });
        (hash, false)
    }

    /// Whether the value is there and sound, or absent in a way that leaves the step's record current.
    pub fn has_value(self, id: Id, Head { value, .. }: &Head) -> bool {
        let has_file = || self.hashes.hash(&value_key(value.hash)) == value.hash;
        match self.fingerprints.absences().get(value.hash) {
            None => value.size <= DATABASE_LIMIT || has_file(),
            Some(Absence::Remote(..) | Absence::Fetched) => true,
            Some(Absence::Dropped) => self.plan.is_temporary(self[id].declaration),
            Some(Absence::Needed) => false,
        }
    }

    pub(super) fn all_hold<'f>(self, id: Id, facts: impl IntoIterator<Item = &'f Fact>) -> bool {
        facts.into_iter().all(|fact| self.fact_holds(id, fact))
    }

    /// Whether an earlier result fits, whatever has become of its value and its outputs.
    pub fn inputs_hold(self, id: Id, head: &Head) -> bool {
        self.is_repeatable(id, head) && self.all_hold(id, head.observed.iter().filter(|fact| self.counts(id, fact)))
    }

    /// Whether all that the step's own record observed and wrote is still the same.
    pub fn is_current(self, id: Id, head: &Head) -> bool {
        let holds = |fact| if self.is_shared(fact) { !self.claims.may_change(fact) } else { self.fact_holds(id, fact) };
        head.observed.iter().filter(|fact| self.counts(id, fact)).chain(&head.outputs).all(holds)
            && self.has_value(id, head)
    }

    pub(super) fn fact_holds(self, id: Id, fact: &Fact) -> bool {
        self.current(id, fact) == (fact.hash, false)
            && (fact.hash != EDITED || fact.kind == FactKind::Appended || self.is_excused(id, fact, EDITED))
    }

    /// Whether an earlier result can be restored as it is.
    pub fn holds(self, id: Id, head: &Head) -> bool {
        self.inputs_hold(id, head) && self.all_hold(id, &head.outputs) && self.has_value(id, head)
    }
}
