//! Names of members. A name follows from the set of items, never from their order.

use std::collections::BTreeMap;
use std::sync::Arc;

use rmake_hash::Hash;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Members, Picks};
use crate::mix::{Mix, short};
use crate::plan::spec::{Label, Verb};

/// Tells apart members whose names read the same. The least keeps the plain name.
type Identity = (u32, Hash);

impl<'a> Members<'a> {
    pub(super) fn name_members(self, id: u32, ids: &[Option<String>]) -> Vec<Arc<str>> {
        let mut name = format!("{}_", self.plan.name(id));
        let prefix = name.len();
        let plain = (0..self.families.get(id).count).map(|member| {
            name.truncate(prefix);
            match ids.get(member) {
                Some(Some(given)) => name.push_str(given),
                _ => self.push_ids(&self.naming_picks(id, member), &mut name),
            }
            Arc::from(name.as_str())
        });
        make_distinct(plain.collect(), |member| self.member_identity(id, member))
    }

    fn naming_picks(self, id: u32, member: usize) -> Picks<'a> {
        if self.plan.shape(id).verb == Verb::Combine {
            self.all_picks_at(id, member)
        } else {
            self.picks_at(id, member)
        }
    }

    fn push_ids(self, picks: &Picks, name: &mut String) {
        for (at, (_, pick)) in picks.iter().enumerate() {
            name.push_str(if at > 0 { "_" } else { "" });
            self.push_id(*pick, name);
        }
        name.push_str(if picks.is_empty() { "all" } else { "" });
    }

    fn member_identity(self, id: u32, member: usize) -> Identity {
        let (mut rank, mut mix) = (0, Mix::default());
        for (_, pick) in self.naming_picks(id, member) {
            mix.hash(self.name_identity(pick));
            rank += match self.label(pick) {
                Some(Label::Literal(_)) => 0,
                Some(Label::Text(_)) => 1,
                _ => 2,
            };
        }
        (rank, mix.finish())
    }
}

/// Different items with one name get their hash appended, and repeats of one item a number from 2.
fn make_distinct(mut names: Vec<Arc<str>>, identity: impl Fn(usize) -> Identity) -> Vec<Arc<str>> {
    let mut first = FxHashMap::with_capacity_and_hasher(names.len(), Default::default());
    let mut clashes = BTreeMap::<Arc<str>, Vec<usize>>::new();
    for (member, name) in names.iter().enumerate() {
        let earliest = *first.entry(&**name).or_insert(member);
        if earliest != member {
            clashes.entry(name.clone()).or_insert_with(|| vec![earliest]).push(member);
        }
    }
    let mut taken: FxHashSet<Arc<str>> = names.iter().filter(|_| !clashes.is_empty()).cloned().collect();
    for (plain, members) in clashes {
        let mut members: Vec<_> = members.into_iter().map(|member| (identity(member), member)).collect();
        members.sort_unstable();
        for (at, repeats) in members.chunk_by(|a, b| a.0 == b.0).enumerate() {
            let base = if at == 0 { plain.to_string() } else { format!("{plain}_{}", short(repeats[0].0.1)) };
            let numbered = (2..).map(|number| format!("{base}_{number}"));
            let mut free =
                [base.clone()].into_iter().chain(numbered).map(Arc::from).filter(|name| taken.insert(Arc::clone(name)));
            for (_, member) in repeats.iter().skip(usize::from(at == 0)) {
                names[*member] = free.next().expect("there is always another number");
            }
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(items: &[(&str, u32)]) -> Vec<String> {
        let names = items.iter().map(|(name, _)| Arc::from(*name)).collect();
        let identity = |at: usize| (items[at].1, Hash(u128::from(items[at].1) << 96));
        make_distinct(names, identity).iter().map(|name| name.to_string()).collect()
    }

    #[test]
    fn repeats_are_numbered_around_names_that_are_taken() {
        assert_eq!(named(&[("a", 0), ("a", 0), ("a_2", 1), ("a", 0)]), ["a", "a_3", "a_2", "a_4"]);
    }

    #[test]
    fn different_items_keep_their_names_in_any_order() {
        assert_eq!(named(&[("a", 0), ("a", 1)]), ["a", "a_00000001"]);
        assert_eq!(named(&[("a", 1), ("a", 0)]), ["a_00000001", "a"]);
    }
}
