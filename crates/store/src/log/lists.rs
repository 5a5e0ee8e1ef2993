//! The lists of a run. They are cut where their names say and kept by content, so runs share all that is alike.

use std::hash::BuildHasher;

use rmake_hash::Hash;
use rustc_hash::FxBuildHasher;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::codec::{decode, encode};
use crate::keys::LIST;
use crate::{Batch, Head, Renames, Result, Store};

/// A chunk has this many items on average.
const CHUNK: u64 = 251;

/// The hashes of a list's chunks.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct List(pub(super) Vec<Hash>);

/// A target or a member as a run left it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LoggedResult<Text = String> {
    pub name: Text,
    pub family: Option<Text>,
    pub state: ResultState,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ResultState {
    Built { value: ValueId, outputs: Option<ValueId> },
    Failed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LoggedFile {
    pub name: String,
    pub hash: Hash,
}

impl LoggedResult {
    /// Gives a result of `run` the names that it has today.
    pub fn follow(&mut self, renames: &Renames, run: u32) {
        self.family.iter_mut().chain([&mut self.name]).for_each(|name| renames.follow(run, name));
    }
}

/// The start of a hash, which is enough to tell the values of one target apart.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ValueId([u8; 8]);

impl ValueId {
    pub fn of(hash: Hash) -> Self {
        Self(((hash.0 >> 64) as u64).to_be_bytes())
    }
}

impl ResultState {
    pub fn of(head: &Head) -> Self {
        let outputs = (!head.outputs.is_empty()).then(|| ValueId::of(rmake_hash::bytes(&encode(&head.outputs))));
        Self::Built { value: ValueId::of(head.value.hash), outputs }
    }

    pub fn value(self) -> Option<ValueId> {
        if let Self::Built { value, .. } = self { Some(value) } else { None }
    }
}

impl Store {
    /// Adds to `batch` the chunks of `items` that the store lacks.
    pub fn put_list<T: Serialize>(&self, items: &[T], name: impl Fn(&T) -> &str, batch: &mut Batch) -> Result<List> {
        let mut hashes = Vec::new();
        for chunk in items.split_inclusive(|item| FxBuildHasher.hash_one(name(item)).is_multiple_of(CHUNK)) {
            let bytes = encode(&chunk);
            let hash = rmake_hash::bytes(&bytes);
            if self.database.get(LIST, &hash.to_bytes())?.is_none() {
                batch.put(LIST, &hash.to_bytes(), &bytes);
            }
            hashes.push(hash);
        }
        Ok(List(hashes))
    }

    /// The items of a list. A chunk that a repair of the database lost is left out.
    pub fn list<T: DeserializeOwned>(&self, list: &List) -> Result<Vec<T>> {
        let mut items = Vec::new();
        for hash in &list.0 {
            if let Some(bytes) = self.database.get(LIST, &hash.to_bytes())? {
                items.extend(decode::<Vec<T>>(&bytes)?);
            }
        }
        Ok(items)
    }
}
