//! What the options `id`, `key` and `pool` say of each member.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rmake_hash::Hash;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::{Members, Pick};
use crate::error::{Error, Result, quote};
use crate::graph::{Id, Kind};
use crate::mix::Mix;
use crate::plan::PoolSpec;

/// Each list has an entry for each member, or none if the family lacks that option. A member that needs one that was
/// left out is not described.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Descriptions {
    pub ids: Vec<Option<String>>,
    /// Of what the function gave, until `Members::scope_keys` makes them the keys of records.
    pub keys: Vec<Option<Hash>>,
    /// The same, unscoped.
    #[serde(skip)]
    pub given_keys: Vec<Option<Hash>>,
    /// Indices into `pool_sets`.
    pub pools: Vec<u32>,
    pub pool_sets: Vec<Vec<PoolSpec>>,
}

/// For the key of a record: the name under which the store has a result with it.
pub type KeyedNames = FxHashMap<Hash, Arc<str>>;

impl<'a> Members<'a> {
    /// The pools in which the step's command needs a place.
    pub fn pools(self, id: Id) -> &'a [PoolSpec] {
        let (step, own) = (&self[id], &self.plan.settings(self[id].declaration).pools);
        let described = |index: u32| {
            let Descriptions { pools, pool_sets, .. } = &self.families.get(step.declaration).descriptions;
            pool_sets.get(*pools.get(index as usize)? as usize)
        };
        match step.kind {
            Kind::Member(index) => described(index).unwrap_or(own),
            Kind::Target | Kind::Join(..) | Kind::Gather => own,
            _ => &[],
        }
    }

    /// The key that the `key` option gives a member's record.
    pub fn member_key(self, id: Id) -> Option<Hash> {
        let Kind::Member(index) = self[id].kind else { return None };
        *self.families.get(self[id].declaration).descriptions.keys.get(index as usize)?
    }

    /// The hash of what the `key` option gave for a member.
    pub fn given_member_key(self, id: Id) -> Option<Hash> {
        let Kind::Member(index) = self[id].kind else { return None };
        *self.families.get(self[id].declaration).descriptions.given_keys.get(index as usize)?
    }

    /// Another name under which the store has a result with this key.
    pub fn earlier_name(self, id: Id, key: Hash) -> Option<&'a Arc<str>> {
        self.families
            .by_declaration
            .get(&self[id].declaration)?
            .keyed_names
            .get(&key)
            .filter(|name| **name != self[id].name)
    }

    /// Equal for repeats of one item, also for those that come through another family.
    fn origin(self, family: u32, index: usize) -> Hash {
        let mut mix = Mix::default();
        self.all_picks_at(family, index).into_iter().for_each(|(_, pick)| self.mix_origin(pick, &mut mix));
        mix.finish()
    }

    fn mix_origin(self, pick: Pick, mix: &mut Mix) {
        match pick {
            Pick::Member(id) => self.all_picks(id).into_iter().for_each(|(_, pick)| self.mix_origin(pick, mix)),
            _ => _ = mix.hash(self.identity(pick)),
        }
    }

    /// Makes each key its family's own, and tells repeats of one item apart.
    pub fn scope_keys(self, family: u32, keys: &mut [Option<Hash>]) -> Result<()> {
        let mut seen = FxHashMap::<Hash, (usize, u64)>::default();
        for (index, key) in keys.iter_mut().enumerate() {
            let Some(key) = key else { continue };
            let repeat = match seen.entry(*key) {
                Entry::Vacant(entry) => entry.insert((index, 0)).1,
                Entry::Occupied(entry) => {
                    let (first, repeats) = entry.into_mut();
                    if self.origin(family, *first) != self.origin(family, index) {
                        return Err(self.same_key(family, [*first, index]));
                    }
                    *repeats += 1;
                    *repeats
                }
            };
            *key = self.plan.scoped_key(family, self.plan.name(family), *key, repeat);
        }
        Ok(())
    }

    fn same_key(self, family: u32, members: [usize; 2]) -> Error {
        let names = self.name_members(family, &[]);
        let [first, second] = members.map(|index| format!("{} (number {})", quote(&names[index]), index + 1));
        Error::plan("key", format!("{first} and {second} have different items, but the same key."))
            .hint("Add what tells them apart to the key, or remove one of the items.")
            .at(self.plan.place(family), None)
    }
}

/// Gives each member the name under which its key has a result, where the two names differ only in hashes of items.
/// So a new field in the items renames nothing, and the families downstream keep their results and seeds too.
pub(super) fn keep_earlier_names(names: &mut [Arc<str>], keys: &[Option<Hash>], earlier: &KeyedNames) {
    let mut taken: FxHashSet<Arc<str>> = names.iter().filter(|_| !earlier.is_empty()).cloned().collect();
    for (name, key) in names.iter_mut().zip(keys) {
        if let Some(old) = key.and_then(|key| earlier.get(&key))
            && differ_in_hashes(name, old)
            && taken.insert(old.clone())
        {
            *name = old.clone();
        }
    }
}

fn differ_in_hashes(new: &str, old: &str) -> bool {
    let is_hash = |part: &str| part.len() == 8 && part.bytes().all(|byte| byte.is_ascii_hexdigit());
    new.len() == old.len() && new.split('_').zip(old.split('_')).all(|(a, b)| a == b || is_hash(a) && is_hash(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_member_keeps_an_earlier_name_only_if_that_misleads_no_one_and_is_free() {
        let mut names = ["f_a_0000000a", "f_new_0000000b", "f_a_0000000c"].map(Arc::from);
        let earlier = [(1, "f_a_1111111a"), (2, "f_old_0000000b"), (3, "f_a_0000000a")];
        let earlier = earlier.into_iter().map(|(key, name)| (Hash(key), name.into())).collect();
        keep_earlier_names(&mut names, &[1, 2, 3].map(|key| Some(Hash(key))), &earlier);
        assert_eq!(names, ["f_a_1111111a", "f_new_0000000b", "f_a_0000000c"].map(Arc::from));
    }
}
