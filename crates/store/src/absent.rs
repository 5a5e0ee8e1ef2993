//! Values that a record names and that the store lacks on purpose.

use rmake_hash::Hash;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::codec::{decode, encode};
use crate::keys::{ABSENT, VALUE, hash_of};
use crate::{Batch, DATABASE_LIMIT, Result, Store, Stored, folder};

/// Why the store may lack a value. Its records stay current.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Absent {
    /// It belongs to a `temporary` target, whose command can make it again.
    Dropped,
    /// It came with a record from the remote at this address, and nothing has read it yet.
    Remote { address: String, location: Location },
}

/// Where a value's bytes are on a remote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Location {
    /// The BLAKE3 hash of the object, which may hold several small values.
    pub object: [u8; 32],
    pub object_size: u64,
    pub offset: u64,
}

impl Batch {
    /// Notes why a value is not in the store.
    pub fn put_absent(&mut self, hash: Hash, absent: &Absent) {
        self.put(ABSENT, &hash.to_bytes(), &encode(absent));
    }

    /// Notes that a value is expected in the store again.
    pub fn remove_absent(&mut self, hash: Hash) {
        self.remove(ABSENT, &hash.to_bytes());
    }
}

impl Store {
    /// Why the store may lack this value.
    pub fn absent(&self, hash: Hash) -> Result<Option<Absent>> {
        self.decoded(ABSENT, &hash.to_bytes())
    }

    /// `absent` of every value that has one.
    pub fn all_absent(&self) -> Result<FxHashMap<Hash, Absent>> {
        let mut all = FxHashMap::default();
        self.database.scan(ABSENT, &[], |key, bytes| {
            all.extend(hash_of(key).zip(Some(decode(bytes)?)));
            Ok(())
        })?;
        Ok(all)
    }

    /// Removes the value of a `temporary` target. The note comes first, so that a kill leaves no damage.
    pub fn drop_value(&self, value: &Stored) -> Result<()> {
        let mut batch = Batch::default();
        batch.put_absent(value.hash, &Absent::Dropped);
        self.write(batch)?;
        self.values().public_paths(value.hash).try_for_each(|path| folder::remove(&path))?;
        self.remove_value(value)
    }

    pub(crate) fn remove_value(&self, value: &Stored) -> Result<()> {
        if value.size <= DATABASE_LIMIT {
            let mut batch = Batch::default();
            batch.remove(VALUE, &value.hash.to_bytes());
            self.write(batch)?;
        }
        folder::remove(&self.values().path(value.hash))
    }
}
