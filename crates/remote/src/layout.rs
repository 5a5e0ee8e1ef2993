//! The names and encodings of what a remote holds. Postcard encodes `Entry`, so its field order is the format.

use rmake_hash::{Hash, Hasher};
use rmake_store::{Attempt, Detail, Head, INLINE_LIMIT, Listing, Location, Record, Role, Stored};
use serde::{Deserialize, Serialize};

/// The version of the layout that this build reads and writes.
pub const LAYOUT: u32 = 1;

pub(crate) const MARKER: &str = "format";
pub(crate) const MARKER_TEXT: &str = "rmake remote ";
/// Lists of entries.
pub(crate) const PACKS: &str = "packs";
/// A large value or file, or a bundle of small ones.
pub(crate) const OBJECTS: &str = "objects";
/// A note for each push and `gc` that is under way.
pub(crate) const ACTIVE: &str = "active";
/// In a folder: files that are being written.
pub(crate) const DRAFTS: &str = "partial";

/// A bundle holds at most this many bytes.
pub(crate) const BUNDLE_LIMIT: u64 = 1 << 20;

/// The BLAKE3 hash that names a pack or an object.
pub(crate) type Id = [u8; 32];

pub(crate) fn id_of(bytes: &[u8]) -> Id {
    blake3::hash(bytes).into()
}

pub(crate) fn name_of(id: &Id) -> String {
    blake3::Hash::from_bytes(*id).to_string()
}

pub(crate) fn key(folder: &str, id: &Id) -> String {
    format!("{folder}/{}", name_of(id))
}

/// `None` for a name that rmake would not give.
pub(crate) fn parse_id(name: &str) -> Option<Id> {
    blake3::Hash::from_hex(name).ok().map(Id::from).filter(|id| name_of(id) == name)
}

/// One result on a remote.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// The hash of the target's name and the record's key.
    pub(crate) slot: Hash,
    /// Encoded apart, so that a record of a later rmake leaves the rest of its pack readable.
    record: Vec<u8>,
    /// One for each of the record's outputs.
    pub listings: Vec<Listing>,
    /// Where the value and the files' contents are. Inline ones have no place, nor has a dropped temporary value.
    pub(crate) locations: Vec<(Hash, Location)>,
}

pub(crate) fn slot(name: &str, key: Hash) -> Hash {
    let mut hasher = Hasher::new();
    hasher.update(&key.to_bytes());
    hasher.update(name.as_bytes());
    hasher.finish()
}

impl Entry {
    /// Leaves out all free text, which may quote a variable: the command's output, its reason, and its code. A reader
    /// with the same key has the same code and known facts.
    pub(crate) fn new(
        name: &str,
        record: &Record,
        listings: Vec<Listing>,
        mut locations: Vec<(Hash, Location)>,
    ) -> Self {
        let Record { head, detail } = record;
        let detail = Detail {
            role: detail.role.clone(),
            encoding: detail.encoding,
            classes: detail.classes.clone(),
            attempt: Attempt { run: 0, worker: 0, output: String::new(), ..detail.attempt },
            accepted: detail.accepted,
            ..Detail::default()
        };
        locations.sort_unstable_by_key(|(hash, _)| *hash);
        locations.dedup();
        Self { slot: slot(name, head.key), record: Record { head: head.clone(), detail }.encode(), listings, locations }
    }

    /// `None` if this build cannot read it, or if it does not agree with itself.
    pub fn record(&self) -> Option<Record> {
        let is_sound = |value: &Stored| match value.size {
            ..=INLINE_LIMIT => {
                value.inline.len() as u64 == value.size && rmake_hash::bytes(&value.inline) == value.hash
            }
            _ => value.inline.is_empty(),
        };
        Record::decode(&self.record).ok().filter(|Record { head, .. }| {
            let mut values = self.listings.iter().flat_map(Listing::contents).chain([&head.value]);
            head.outputs.len() == self.listings.len() && values.all(is_sound)
        })
    }

    /// Where a value or a file's content is.
    pub fn location(&self, hash: Hash) -> Option<&Location> {
        self.locations.binary_search_by_key(&hash, |(hash, _)| *hash).ok().map(|at| &self.locations[at].1)
    }

    /// The objects that it needs.
    pub fn objects(&self) -> impl Iterator<Item = &Location> {
        self.locations.iter().map(|(_, location)| location)
    }

    /// Whether it is this result, whoever built it and however long that took.
    pub(crate) fn is_result(&self, head: &Head) -> bool {
        Head::decode(&self.record).is_ok_and(|own| Head { seconds: head.seconds, ..own } == *head)
    }

    /// Tells entries apart, whichever packs list them.
    pub(crate) fn digest(&self) -> (Hash, Hash) {
        (self.slot, rmake_hash::bytes(&self.record))
    }

    /// `digest`, if users know the entry as a target's result.
    pub(crate) fn shown_digest(&self) -> Option<(Hash, Hash)> {
        self.record().is_none_or(|record| record.detail.role != Role::Internal).then(|| self.digest())
    }

    /// The bytes that it keeps on the remote, roughly.
    pub(crate) fn weight(&self) -> u64 {
        let large = self.objects().map(|it| it.object_size).filter(|size| *size > BUNDLE_LIMIT);
        large.fold(self.record.len() as u64, u64::saturating_add)
    }
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("the layout's types hold nothing that postcard refuses")
}
