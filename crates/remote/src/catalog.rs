//! All records of a remote, fetched in one go so that no look-up waits for a request.

use std::cmp::Reverse;
use std::fs;
use std::time::SystemTime;

use rmake_hash::Hash;
use rmake_store::Record;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::layout::{Entry, Id, PACKS, id_of, key, name_of, parse_id, slot};
use crate::objects::Listed;
use crate::{Error, REQUESTS, Remote, Result, each};

/// The results that a remote had when this was made.
#[derive(Default)]
pub struct Catalog {
    /// The latest first.
    pub(crate) packs: Vec<Pack>,
    /// Packs that are not what their names say, with their sizes.
    pub(crate) damaged: Vec<(Id, u64)>,
    pub(crate) has_marker: bool,
    /// Positions of packs, and of entries in them.
    by_slot: FxHashMap<Hash, Vec<(usize, usize)>>,
}

pub(crate) struct Pack {
    pub id: Id,
    pub size: u64,
    pub modified: SystemTime,
    pub entries: Vec<Entry>,
}

enum Loaded {
    Sound(Pack),
    Damaged(Id, u64),
    /// A `gc` removed it after it was listed.
    Gone,
}

impl Catalog {
    /// The results of `name` with this key, the one built last first.
    pub fn find(&self, name: &str, key: Hash) -> Vec<(Record, &Entry)> {
        let entries = self.positions(name, key).iter().map(|&(pack, entry)| &self.packs[pack].entries[entry]);
        let mut found: Vec<_> = entries.filter_map(|entry| Some((entry.record()?, entry))).collect();
        found.retain(|(record, _)| record.head.key == key);
        found.sort_by_key(|(record, _)| Reverse(record.detail.attempt.started));
        found
    }

    pub(crate) fn positions(&self, name: &str, key: Hash) -> &[(usize, usize)] {
        self.by_slot.get(&slot(name, key)).map_or(&[], Vec::as_slice)
    }

    /// An error if some records could not be read. The others can still be used.
    pub fn damage(&self) -> Option<Error> {
        let message = format!("its file {} is damaged", key(PACKS, &self.damaged.first()?.0));
        Some(Error::unusable(message, "`rmake gc --remote --keep-days DAYS` removes it, and `rmake push` refills it."))
    }
}

impl Remote {
    /// Lists the packs, and fetches those that are not cached. That takes two rounds of requests.
    pub fn catalog(&self) -> Result<Catalog> {
        let (has_marker, listed) = std::thread::scope(|scope| {
            let marker = scope.spawn(|| self.check_marker());
            let listed = self.objects.list(PACKS);
            (marker.join().expect("reading the marker does not panic"), listed)
        });
        let (listed, mut catalog) = (listed?, Catalog { has_marker: has_marker?, ..Catalog::default() });
        let packs: Vec<_> = listed.iter().filter_map(|pack| Some((parse_id(&pack.name)?, pack))).collect();
        for loaded in each(&packs, REQUESTS, |(id, pack)| self.load_pack(id, pack))? {
            match loaded {
                Loaded::Sound(pack) => catalog.packs.push(pack),
                Loaded::Damaged(id, size) => catalog.damaged.push((id, size)),
                Loaded::Gone => {}
            }
        }
        catalog.packs.sort_by_key(|pack| Reverse(pack.modified));
        for (at, pack) in catalog.packs.iter().enumerate() {
            for (index, entry) in pack.entries.iter().enumerate() {
                catalog.by_slot.entry(entry.slot).or_default().push((at, index));
            }
        }
        self.forget_packs_but(&listed);
        Ok(catalog)
    }

    fn load_pack(&self, id: &Id, &Listed { size, modified, .. }: &Listed) -> Result<Loaded> {
        let path = self.local.join(PACKS).join(name_of(id));
        let cached = fs::read(&path).ok().filter(|bytes| bytes.len() as u64 == size && id_of(bytes) == *id);
        let mut bytes = Vec::new();
        match cached {
            Some(cached) => bytes = cached,
            None => match self.download(PACKS, id, size, &mut bytes) {
                Ok(_) => self.remember(&path, &bytes),
                Err(Error::Damaged(_)) if self.objects.size(&key(PACKS, id))?.is_none() => return Ok(Loaded::Gone),
                Err(Error::Damaged(_)) => return Ok(Loaded::Damaged(*id, size)),
                Err(error) => return Err(error),
            },
        }
        let pack = |entries| Loaded::Sound(Pack { id: *id, size, modified, entries });
        Ok(postcard::from_bytes(&bytes).map_or(Loaded::Damaged(*id, size), pack))
    }

    fn forget_packs_but(&self, listed: &[Listed]) {
        let names: FxHashSet<_> = listed.iter().filter_map(|pack| parse_id(&pack.name)).collect();
        for cached in fs::read_dir(self.local.join(PACKS)).into_iter().flatten().flatten() {
            if cached.file_name().to_str().and_then(parse_id).is_some_and(|id| !names.contains(&id)) {
                fs::remove_file(cached.path()).ok();
            }
        }
    }
}
