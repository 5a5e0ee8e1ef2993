//! `push`: sends results. Content goes before the packs that name it, so no reader sees half a result.

use std::time::{Duration, SystemTime};

use rmake_hash::Hash;
use rmake_store::{Listing, Location, Record, Store, Stored};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::activity::{Note, age};
use crate::layout::{Entry, Id, LAYOUT, MARKER, MARKER_TEXT, OBJECTS, PACKS, encode, id_of, key};
use crate::upload::{Upload, bundle};
use crate::{Catalog, REQUESTS, Remote, Result, Source, each};

const PACK_ENTRIES: usize = 2048;
/// Each upload holds a part in memory.
const UPLOADS: usize = 8;
/// Pushing a result that is there renews its age, if it has at least this one.
const RENEW_AFTER: Duration = Duration::from_secs(3600);

/// A result to push.
pub struct Offer {
    pub name: String,
    pub record: Record,
    /// One for each output.
    pub listings: Vec<Listing>,
    /// The value unless it is inline or temporary, with where it is if this machine has it.
    pub value: Option<(Stored, Option<Source>)>,
    /// The same for the contents of the output files.
    pub files: Vec<(Stored, Option<Source>)>,
}

/// What became of an offer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sent {
    Pushed,
    AlreadyThere,
    /// Neither this machine nor the remote has all its content.
    Incomplete,
}

impl Offer {
    fn contents(&self) -> impl Iterator<Item = &(Stored, Option<Source>)> {
        self.value.iter().chain(&self.files)
    }
}

/// What the remote has, as far as a push wants it.
struct Present<'a> {
    locations: FxHashMap<Hash, Location>,
    /// For each offer, the position of a pack that has its result, and the entry.
    entries: Vec<Option<(usize, &'a Entry)>>,
    /// The packs and objects behind both.
    ids: Vec<Id>,
}

impl Remote {
    /// Sends what the remote lacks of these results, and renews the age of the rest.
    pub fn push(&self, store: &Store, offers: &[Offer]) -> Result<Vec<Sent>> {
        self.objects.create()?;
        let catalog = self.catalog()?;
        if !catalog.has_marker {
            self.objects.put_bytes(MARKER, format!("{MARKER_TEXT}{LAYOUT}\n").as_bytes())?;
        }
        // Only what is sent counts as a push's progress.
        self.progress.update(|counts| *counts = Default::default())?;
        let note = Note::of_push(self);
        let sent = self.push_noted(store, offers, &catalog, &note);
        note.end(sent)
    }

    fn push_noted(&self, store: &Store, offers: &[Offer], catalog: &Catalog, note: &Note) -> Result<Vec<Sent>> {
        let Present { mut locations, entries, mut ids } = self.present(offers, catalog, note)?;
        let is_whole =
            |offer: &Offer| offer.contents().all(|(it, from)| from.is_some() || locations.contains_key(&it.hash));
        let verdict = |(offer, entry): (&Offer, &Option<_>)| match entry {
            Some(_) => Sent::AlreadyThere,
            None if is_whole(offer) => Sent::Pushed,
            None => Sent::Incomplete,
        };
        let sent: Vec<_> = offers.iter().zip(&entries).map(verdict).collect();
        let new: Vec<_> = offers.iter().zip(&sent).filter(|(_, sent)| **sent == Sent::Pushed).map(|it| it.0).collect();

        let uploads = uploads_for(&new, &locations);
        let names =
            each(&uploads, UPLOADS, |upload| self.progress.expect(upload.size).and_then(|()| upload.id(store)))?;
        let uploads: Vec<_> = uploads.iter().zip(names).collect();
        locations.extend(uploads.iter().flat_map(|(upload, id)| upload.locations(*id)).map(|(it, at)| (it.hash, at)));
        let entry = |offer: &&Offer| {
            let own = offer.contents().map(|(content, _)| (content.hash, locations[&content.hash]));
            Entry::new(&offer.name, &offer.record, offer.listings.clone(), own.collect())
        };
        let packs = packs_for(new.iter().map(entry).collect(), &entries, catalog);

        ids.extend(uploads.iter().map(|(_, id)| *id).chain(packs.iter().map(|pack| id_of(pack))));
        note.protect(&ids)?;
        each(&uploads, UPLOADS, |(upload, id)| self.upload_unless_there(store, upload, id))?;
        each(&packs, UPLOADS, |pack| self.upload_pack(pack))?;
        Ok(sent)
    }

    /// Finds what the offers can share with earlier pushes, protects it from `gc`, and then checks that it is there.
    fn present<'a>(&self, offers: &[Offer], catalog: &'a Catalog, note: &Note) -> Result<Present<'a>> {
        let wanted: FxHashSet<_> = offers.iter().flat_map(Offer::contents).map(|(content, _)| content.hash).collect();
        let all = catalog.packs.iter().flat_map(|pack| &pack.entries).flat_map(|entry| &entry.locations);
        let locations: Vec<_> = all.filter(|(hash, _)| wanted.contains(hash)).collect();
        let same = |offer: &Offer| -> Vec<_> {
            let positions = catalog.positions(&offer.name, offer.record.head.key).iter();
            let entries = positions.map(|&(pack, entry)| (pack, &catalog.packs[pack].entries[entry]));
            let has_all = |entry: &Entry| offer.contents().all(|(content, _)| entry.location(content.hash).is_some());
            entries.filter(|(_, entry)| entry.is_result(&offer.record.head) && has_all(entry)).collect()
        };
        let matches: Vec<_> = offers.iter().map(same).collect();
        let objects = locations.iter().map(|(_, at)| at).chain(matches.iter().flatten().flat_map(|it| it.1.objects()));
        let packs =
            matches.iter().flatten().map(|&(pack, _)| (PACKS, catalog.packs[pack].id, catalog.packs[pack].size));
        let relied: FxHashSet<_> = objects.map(|at| (OBJECTS, at.object, at.object_size)).chain(packs).collect();
        let relied: Vec<_> = relied.into_iter().collect();

        let ids: Vec<_> = relied.iter().map(|(_, id, _)| *id).collect();
        note.protect(&ids)?;
        let checked = each(&relied, REQUESTS, |(folder, id, size)| Ok(self.has(folder, id, *size)?.then_some(*id)))?;
        let sound: FxHashSet<Id> = checked.into_iter().flatten().collect();
        let is_whole = |&(pack, entry): &(usize, &Entry)| {
            sound.contains(&catalog.packs[pack].id) && entry.objects().all(|at| sound.contains(&at.object))
        };
        Ok(Present {
            locations: locations.into_iter().rev().filter(|(_, at)| sound.contains(&at.object)).copied().collect(),
            entries: matches.into_iter().map(|found| found.into_iter().find(is_whole)).collect(),
            ids,
        })
    }

    fn has(&self, folder: &str, id: &Id, size: u64) -> Result<bool> {
        self.progress.check()?;
        Ok(!self.is_marked(id) && self.objects.size(&key(folder, id))? == Some(size))
    }

    /// A push that was killed may have left the object, and a colleague's may just have sent it.
    fn upload_unless_there(&self, store: &Store, upload: &Upload, id: &Id) -> Result<()> {
        if !self.has(OBJECTS, id, upload.size)? {
            return self.upload(store, upload, id);
        }
        self.progress.update(|counts| {
            counts.total_objects -= 1;
            counts.total_bytes -= upload.size;
        })
    }

    fn upload_pack(&self, pack: &[u8]) -> Result<()> {
        self.progress.expect(pack.len() as u64)?;
        self.objects.put_bytes(&key(PACKS, &id_of(pack)), pack)?;
        self.progress
            .update(|counts| (counts.objects, counts.bytes) = (counts.objects + 1, counts.bytes + pack.len() as u64))
    }
}

/// The objects for all content that has no location yet. Files and values are bundled apart, because a run fetches
/// every file, and only the values that it reads.
fn uploads_for<'a>(offers: &[&'a Offer], locations: &FxHashMap<Hash, Location>) -> Vec<Upload<'a>> {
    let mut seen = FxHashSet::default();
    let mut missing = |(content, source): &'a (Stored, Option<Source>)| {
        let source = source.as_ref().filter(|_| !locations.contains_key(&content.hash) && seen.insert(content.hash))?;
        Some((content, source))
    };
    let mut uploads = bundle(offers.iter().flat_map(|offer| &offer.files).filter_map(&mut missing));
    uploads.extend(bundle(offers.iter().flat_map(|offer| &offer.value).filter_map(&mut missing)));
    uploads
}

/// The packs to write: the new entries, and what renews those in use. A pack that is mostly in use is written again as
/// it is. From any other, the entries in use are listed anew, so that the rest can expire.
fn packs_for(mut listed: Vec<Entry>, in_use: &[Option<(usize, &Entry)>], catalog: &Catalog) -> Vec<Vec<u8>> {
    let mut by_pack = std::collections::BTreeMap::<usize, Vec<&Entry>>::new();
    in_use.iter().flatten().for_each(|&(pack, entry)| by_pack.entry(pack).or_default().push(entry));
    let mut packs = Vec::new();
    for (pack, used) in by_pack.into_iter().map(|(at, used)| (&catalog.packs[at], used)) {
        if age(SystemTime::now(), pack.modified) < RENEW_AFTER {
            continue;
        }
        let whole: u64 = pack.entries.iter().map(Entry::weight).fold(0, u64::saturating_add);
        if used.iter().map(|entry| entry.weight()).fold(0, u64::saturating_add) > whole / 2 {
            packs.push(encode(&pack.entries));
        } else {
            listed.extend(used.into_iter().cloned());
        }
    }
    packs.extend(listed.chunks(PACK_ENTRIES).map(|entries| encode(&entries)));
    packs
}
