//! Results that outlive a rename: found by their nameless key, or carried over by `mv`.

use std::collections::BTreeMap;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{FactKind, NamelessKey, Record, Results, Role};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cache::{Departed, Recall, StoreSnapshot};
use crate::error::{Error, ErrorCode, Result, quote};
use crate::fingerprint::seed_of;
use crate::graph::{Id, Kind};
use crate::plan::Plan;
use crate::plan::spec::Verb;
use crate::run::Coordinator;

#[derive(Default)]
pub struct Renames {
    /// By family: the members that it no longer has.
    departed: FxHashMap<u32, Option<Arc<Departed>>>,
    /// For a step that is being decided: the results of the departed names that it may take one of.
    offered: FxHashMap<Id, Vec<Arc<Results>>>,
    /// The results that a step has taken from another name, and the names whose history has moved.
    taken: FxHashSet<(String, Option<NamelessKey>)>,
    carried: FxHashSet<String>,
    /// The name that a step's result is stored under, in a survey.
    sources: FxHashMap<Id, String>,
    /// What `mv` has carried over: each new name with its old.
    moved: BTreeMap<String, String>,
}

impl Renames {
    pub fn source(&self, id: Id) -> Option<&str> {
        self.sources.get(&id).map(String::as_str)
    }

    pub fn moved(&self) -> &BTreeMap<String, String> {
        &self.moved
    }

    /// The store's part of `mv`. Gives the store as it then is.
    pub fn carry(
        plan: &Plan,
        snapshot: StoreSnapshot,
        [old, new]: &[String; 2],
        seed: i64,
    ) -> Result<(StoreSnapshot, Self)> {
        check_move(plan, &snapshot, old, new)?;
        // What followed from the old name counts as following from the new, in past results too.
        let renew = |record: &mut Record, from: &str, to: &str| {
            let family = match &record.detail.role {
                Role::Member { family } => plan.find(if family == old { new } else { family }),
                _ => None,
            };
            let root = family.and_then(|family| plan.options(family).seed).map_or(seed, i64::from);
            let seeds = [from, to].map(|name| Hash(seed_of(root, name).into()));
            for fact in &mut record.head.observed {
                match fact.kind {
                    FactKind::Name => fact.hash = rmake_hash::bytes(to.as_bytes()),
                    FactKind::Seed if fact.hash == seeds[0] => fact.hash = seeds[1],
                    _ => {}
                }
            }
        };
        let moved = snapshot.store().rename(old, new, renew)?.into_iter().map(|(old, new)| (new, old)).collect();
        Ok((snapshot.reread()?, Self { moved, ..Self::default() }))
    }
}

fn source<'a>(offered: &'a [Arc<Results>], past: &Record) -> Option<&'a Arc<Results>> {
    offered.iter().find(|results| results.records().any(|own| own == past))
}

fn check_move(plan: &Plan, snapshot: &StoreSnapshot, old: &str, new: &str) -> Result<()> {
    let usage = |message: String, hint: &str| Err(Error::new(ErrorCode::Usage, message).hint(hint));
    if plan.find(old).is_some() {
        return usage(
            format!("The plan still has {}.", quote(old)),
            "Rename it in the plan first, and then run `rmake mv`.",
        );
    }
    let Some(id) = plan.find(new) else {
        let near = rmake_store::nearest(new, plan.capture.names.iter().map(|name| &**name));
        let hint = near.map_or("Name a whole target or family.".into(), |near| format!("Did you mean {near}?"));
        return Err(
            Error::new(ErrorCode::UnknownName, format!("The plan has no target named {}.", quote(new))).hint(hint)
        );
    };
    let store = snapshot.store();
    let Some(was_family) = store.is_family(old)? else {
        let mut now = old.to_owned();
        store.renames()?.follow(0, &mut now);
        let hint = match store.unknown(&[old.into()])?.pop() {
            _ if now != old => format!("A run has already carried them over to {now}."),
            None => "It is a member; name its family.".into(),
            Some(unknown) => unknown
                .suggestion
                .map_or("`rmake history` lists the names.".into(), |near| format!("Did you mean {near}?")),
        };
        let message = format!("The store has no results of a target or family named {}.", quote(old));
        return Err(Error::new(ErrorCode::UnknownName, message).hint(hint));
    };
    let is_family = plan.get(id).shape.as_ref().is_some_and(|shape| shape.verb != Verb::Reduce);
    if was_family != is_family {
        let [family, target] = if is_family { [new, old] } else { [old, new] }.map(quote);
        return usage(format!("{family} is a family, and {target} is not."), "Nothing was moved.");
    }
    Ok(())
}

impl Coordinator {
    /// The members that a step's family has had and no longer has. They may be its own under other names.
    pub(in crate::run) fn departed_members(&mut self, id: Id) -> Option<Arc<Departed>> {
        let family = self.graph[id].declaration;
        if !matches!(self.graph[id].kind, Kind::Member(_)) || self.families.is_cut(family) {
            return None;
        }
        let find = || {
            let (own, prefix) = (self.plan.name(family), format!("{}_", self.plan.name(family)));
            let gone = self.cache.names_with_prefix(&prefix).filter(|name| self.families.find(name).is_none());
            let names: Vec<String> = gone.map(String::from).collect();
            (!names.is_empty()).then(|| Arc::new(Departed::members(own.clone(), names)))
        };
        self.renames.departed.entry(family).or_insert_with(find).clone()
    }

    /// Drops the candidates that another step has taken, and notes the names that the others come from.
    pub(in crate::run) fn consider_departed(&mut self, id: Id, recall: &mut Recall) {
        if recall.departed.is_empty() {
            return;
        }
        let is_demanded = self.present().may_be_demanded(id);
        let is_free = |past: &Record| {
            let is_taken = |name: &String| self.renames.taken.contains(&(name.clone(), past.detail.nameless));
            source(&recall.departed, past)
                .is_none_or(|it| !is_demanded && !is_taken(&it.name) && self.cache.due(&it.name).is_none())
        };
        recall.candidates.retain(is_free);
        self.renames.offered.insert(id, recall.departed.clone());
    }

    /// Whether a candidate is the present result under other names. It then stays, even if its command had an effect
    /// that no restoring could repeat.
    pub(in crate::run) fn is_only_renamed(&self, id: Id, past: &Record, recall: &Recall) -> bool {
        let is_departed = || recall.departed.iter().any(|results| results.current.as_ref() == Some(past));
        let is_present = recall.record.as_ref().map_or_else(is_departed, |own| own == past);
        is_present && self.present().is_current(id, &past.head)
    }

    /// An earlier result as a record of this step. If it comes from another name, that name's history follows it.
    pub(in crate::run) fn under_present_names(&mut self, id: Id, past: &Record) -> Record {
        let (mut record, offered) = (past.clone(), self.renames.offered.remove(&id).unwrap_or_default());
        if let Some(results) = source(&offered, past) {
            self.take_over(id, results, past);
        } else if past.detail.nameless.is_some() && past.head.key == self.present().key(id).0 {
            return record;
        }
        self.rewrite(id, &mut record);
        record
    }

    fn take_over(&mut self, id: Id, results: &Results, past: &Record) {
        self.renames.taken.insert((results.name.clone(), past.detail.nameless));
        if !self.writes() {
            self.renames.sources.insert(id, results.name.clone());
        } else if self.renames.carried.insert(results.name.clone()) {
            let family = self.members().family_of(id).map(String::from);
            self.cache.carry(results, &self.graph[id].name, family.as_deref());
            if let (Role::Member { family: old }, Some(new)) = (&past.detail.role, family)
                && self.plan.find(old).is_none()
                && self.renames.carried.insert(old.clone())
            {
                self.cache.carry_family(old, &new);
            }
        }
    }

    /// Puts a record under the names that the step and its code have now.
    fn rewrite(&mut self, id: Id, record: &mut Record) {
        let present = self.present();
        (record.head.key, record.detail.known) = (present.key(id).0, present.known(id));
        record.detail.role = self.role(id);
        present.set_nameless_key(id, record);
        if self.writes() {
            record.detail.code = self.put_code(id);
        }
    }
}
