//! Keeps a `gc` from removing what a push relies on, without locks or conditional writes.
//!
//! Each side writes a note and then looks for the other's, so at least one sees the other. A push's note names the packs
//! and objects that it needs, and a `gc` that sees it spares them. A push that sees a `gc`'s note waits for it to go,
//! and only then checks what is there. Ages are measured against the side's own note, so by the server's clock alone.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use rustc_hash::FxHashSet;

use crate::layout::{ACTIVE, Id, encode};
use crate::objects::Listed;
use crate::{Error, Remote, Result};

const PUSH: &str = "push-";
const GC: &str = "gc-";
/// The note of a push that was killed counts for this long.
pub(crate) const PUSH_LIFE: Duration = Duration::from_secs(2 * 86_400);
/// The note of a `gc` counts for this long after it was last written.
const GC_LIFE: Duration = Duration::from_secs(120);
/// A `gc` writes its note again before a removal if it is older than this, and stops if it is older than `GC_LAPSE`.
const GC_RENEWAL: Duration = Duration::from_secs(10);
const GC_LAPSE: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(500);

pub(crate) fn age(now: SystemTime, then: SystemTime) -> Duration {
    now.duration_since(then).unwrap_or_default()
}

/// A note on the remote, which `end` removes.
pub(crate) struct Note<'a> {
    remote: &'a Remote,
    name: String,
    /// By this machine's wall clock, which also runs while it sleeps.
    written: Mutex<SystemTime>,
}

impl<'a> Note<'a> {
    fn new(remote: &'a Remote, kind: &str) -> Self {
        let name = format!("{kind}{:016x}", RandomState::new().hash_one(SystemTime::now()));
        Self { remote, name, written: Mutex::new(SystemTime::now()) }
    }

    pub fn of_push(remote: &'a Remote) -> Self {
        Self::new(remote, PUSH)
    }

    pub fn of_gc(remote: &'a Remote) -> Self {
        Self::new(remote, GC)
    }

    fn key(&self) -> String {
        format!("{ACTIVE}/{}", self.name)
    }

    /// Writes the note, and gives the server's time and all notes.
    fn post(&self, bytes: &[u8]) -> Result<(SystemTime, Vec<Listed>)> {
        self.remote.objects.put_bytes(&self.key(), bytes)?;
        let notes = self.remote.objects.list(ACTIVE)?;
        let own = notes.iter().find(|note| note.name == self.name).map(|note| note.modified);
        Ok((own.ok_or_else(|| Error::Unavailable("it does not list a file that it has just taken".into()))?, notes))
    }

    /// For a push: once this returns, no `gc` removes these packs and objects.
    pub fn protect(&self, ids: &[Id]) -> Result<()> {
        let bytes = encode(&ids);
        loop {
            let (now, notes) = self.post(&bytes)?;
            let waiting = notes.iter().any(|note| note.name.starts_with(GC) && age(now, note.modified) < GC_LIFE);
            self.remote.progress.update(|counts| counts.waiting = waiting)?;
            if !waiting {
                return Ok(());
            }
            std::thread::sleep(POLL);
        }
    }

    /// For a `gc`: the server's time, and what pushes under way rely on. It removes the notes of processes long dead.
    pub fn survey(&self, dry_run: bool) -> Result<(SystemTime, FxHashSet<Id>)> {
        let (now, notes) =
            if dry_run { (SystemTime::now(), self.remote.objects.list(ACTIVE)?) } else { self.post(b"")? };
        let mut protected = FxHashSet::default();
        for note in notes.iter().filter(|note| note.name.starts_with(PUSH) || note.name.starts_with(GC)) {
            let (key, is_dead) = (format!("{ACTIVE}/{}", note.name), age(now, note.modified) > PUSH_LIFE);
            if is_dead && !dry_run {
                self.remote.objects.delete(&key)?;
            } else if !is_dead
                && note.name.starts_with(PUSH)
                && let Some(bytes) = self.remote.read_small(&key, 1 << 30)?
            {
                let unreadable =
                    |_| Error::unusable(format!("its file {key} is damaged"), "Remove it if no push runs.");
                protected.extend(postcard::from_bytes::<Vec<Id>>(&bytes).map_err(unreadable)?);
            }
        }
        Ok((now, protected))
    }

    /// For a `gc`, before each removal. False if the note may have run out, so that a push may not have waited.
    pub fn renew(&self) -> Result<bool> {
        let mut written = self.written.lock();
        let now = SystemTime::now();
        if (GC_RENEWAL..GC_LAPSE).contains(&age(now, *written)) {
            self.remote.objects.put_bytes(&self.key(), b"")?;
            if age(SystemTime::now(), *written) < GC_LIFE {
                *written = now;
            }
        }
        Ok(age(now, *written) < GC_LAPSE)
    }

    /// Removes the note, unless the work ended because the server is out of reach. A note that stays runs out.
    pub fn end<T>(self, outcome: Result<T>) -> Result<T> {
        if !matches!(outcome, Err(Error::Unavailable(_))) {
            self.remote.objects.delete(&self.key()).ok();
        }
        outcome
    }
}
