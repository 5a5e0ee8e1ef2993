//! `gc --remote`: frees the results that nobody has pushed lately.

use rustc_hash::FxHashSet;
use serde::Serialize;

use crate::activity::{Note, PUSH_LIFE, age};
use crate::layout::{DRAFTS, OBJECTS, PACKS, key, parse_id};
use crate::objects::Listed;
use crate::{Error, REQUESTS, Remote, Result, each};

/// What was freed, or would be.
#[derive(Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Freed {
    pub records: u64,
    /// Objects: large values and files, and bundles of small ones.
    pub values: u64,
    pub bytes: u64,
    pub dry_run: bool,
}

impl Remote {
    /// Frees the packs that were last written more than `keep_days` ago, damaged ones, and what only they refer to.
    pub fn gc(&self, keep_days: f64, dry_run: bool) -> Result<Freed> {
        // Pushes wait while the note stands, so the slow work comes before it: caching packs and listing objects.
        if !self.catalog()?.has_marker {
            return Ok(Freed { dry_run, ..Freed::default() });
        }
        let objects = self.objects.list(OBJECTS)?;
        let note = Note::of_gc(self);
        let freed = self.sweep(&note, &objects, keep_days, dry_run);
        if dry_run { freed } else { note.end(freed) }
    }

    /// A push removes its note after it has written its packs. Notes are read before packs, so one of them is seen.
    fn sweep(&self, note: &Note, objects: &[Listed], keep_days: f64, dry_run: bool) -> Result<Freed> {
        let (now, mut kept) = note.survey(dry_run)?;
        let catalog = self.catalog()?;
        let (live, expired): (Vec<_>, Vec<_>) = (catalog.packs.iter())
            .partition(|pack| kept.contains(&pack.id) || age(now, pack.modified).as_secs_f64() < keep_days * 86_400.0);
        let live_entries = || live.iter().flat_map(|pack| &pack.entries);
        kept.extend(live_entries().flat_map(|entry| entry.objects()).map(|location| location.object));

        let packs = expired.iter().map(|pack| (pack.id, pack.size)).chain(catalog.damaged.iter().copied());
        let packs: Vec<_> =
            packs.filter(|(id, _)| !kept.contains(id)).map(|(id, size)| (key(PACKS, &id), size)).collect();
        let unused = objects.iter().filter(|object| parse_id(&object.name).is_some_and(|id| !kept.contains(&id)));
        let drafts = self.objects.list(DRAFTS)?;
        let abandoned = drafts.iter().filter(|it| it.name.starts_with("rmake-") && age(now, it.modified) > PUSH_LIFE);
        let files = unused.map(|file| (OBJECTS, file)).chain(abandoned.map(|file| (DRAFTS, file)));
        let files: Vec<_> = files.map(|(folder, file)| (format!("{folder}/{}", file.name), file.size)).collect();

        if !dry_run {
            // Records go before their content, so that a `gc` that is killed leaves no record without it.
            each(&packs, REQUESTS, |(key, _)| self.remove(note, key))?;
            each(&files, REQUESTS, |(key, _)| self.remove(note, key))?;
        }
        // A push may have listed a result again in a later pack.
        let staying: FxHashSet<_> = live_entries().map(|entry| entry.digest()).collect();
        let gone: FxHashSet<_> =
            expired.iter().flat_map(|pack| &pack.entries).filter_map(|it| it.shown_digest()).collect();
        let bytes = packs.iter().chain(&files).map(|(_, size)| size).sum();
        Ok(Freed { records: gone.difference(&staying).count() as u64, values: files.len() as u64, bytes, dry_run })
    }

    fn remove(&self, note: &Note, key: &str) -> Result<()> {
        self.progress.check()?;
        if !note.renew()? {
            return Err(Error::unusable(
                "`gc` was held up for a minute, so it stopped",
                "Run it again to free the rest.",
            ));
        }
        self.objects.delete(key)
    }
}
