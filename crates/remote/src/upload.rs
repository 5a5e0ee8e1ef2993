//! Turns values and files into objects, and sends them.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use rmake_store::{DATABASE_LIMIT, Location, Store, Stored, ValueReader};

use crate::download::Hashes;
use crate::layout::{BUNDLE_LIMIT, Id, OBJECTS, key};
use crate::{Error, Remote, Result};

const PIECE: u64 = 256 * 1024;

/// Where this machine has a value or a file's content.
#[derive(Clone, Debug)]
pub enum Source {
    Store,
    /// An output file that the store has no copy of.
    File(PathBuf),
}

type Part<'a> = (&'a Stored, &'a Source);

/// An object to send: one large part, or a bundle of small ones.
pub(crate) struct Upload<'a> {
    pub parts: Vec<Part<'a>>,
    pub size: u64,
}

/// Puts small parts together, in the order given.
pub(crate) fn bundle<'a>(parts: impl IntoIterator<Item = Part<'a>>) -> Vec<Upload<'a>> {
    let (mut large, mut bundles) = (Vec::new(), Vec::<Upload>::new());
    for part @ (&Stored { size, .. }, _) in parts {
        match bundles.last_mut() {
            _ if size > DATABASE_LIMIT => large.push(Upload { parts: vec![part], size }),
            Some(open) if open.size + size <= BUNDLE_LIMIT => {
                open.parts.push(part);
                open.size += size;
            }
            _ => bundles.push(Upload { parts: vec![part], size }),
        }
    }
    large.into_iter().chain(bundles).collect()
}

impl<'a> Upload<'a> {
    /// Reads it all to learn its name.
    pub fn id(&self, store: &Store) -> Result<Id> {
        let (mut reader, mut hashes) = (self.reader(store), Hashes::default());
        let mut buffer = vec![0; self.size.min(PIECE) as usize];
        for start in (0..self.size).step_by(PIECE as usize) {
            let piece = &mut buffer[..(self.size - start).min(PIECE) as usize];
            reader.fill(piece)?;
            hashes.update(piece);
        }
        Ok(hashes.finish().0)
    }

    /// Where each part is, once the object has this name.
    pub fn locations(&self, object: Id) -> impl Iterator<Item = (&'a Stored, Location)> {
        self.parts.iter().scan(0, move |end, &(value, _)| {
            let offset = std::mem::replace(end, *end + value.size);
            Some((value, Location { object, object_size: self.size, offset }))
        })
    }

    fn reader<'b>(&'b self, store: &'b Store) -> PartsReader<'b> {
        PartsReader { store, parts: self.parts.iter(), open: None }
    }
}

impl Remote {
    /// Sends an object. If a part is not what its record says, no object appears.
    pub(crate) fn upload(&self, store: &Store, upload: &Upload, id: &Id) -> Result<()> {
        let mut reader = upload.reader(store);
        self.objects.put(&key(OBJECTS, id), upload.size, &mut |piece| {
            reader.fill(piece)?;
            self.progress.update(|counts| counts.bytes += piece.len() as u64)
        })?;
        self.unmark(id);
        self.progress.update(|counts| counts.objects += 1)
    }
}

/// Reads parts one after the other. The read that ends a part fails if that part has the wrong hash.
struct PartsReader<'a> {
    store: &'a Store,
    parts: std::slice::Iter<'a, Part<'a>>,
    /// The part being read, and how many of its bytes are left.
    open: Option<(Opened<'a>, u64)>,
}

enum Opened<'a> {
    Value(ValueReader),
    File { file: File, path: &'a PathBuf, hasher: Box<rmake_hash::Hasher>, content: &'a Stored },
}

impl<'a> PartsReader<'a> {
    fn fill(&mut self, mut into: &mut [u8]) -> Result<()> {
        while !into.is_empty() {
            let (mut part, left) = self.open.take().map_or_else(|| self.open_next(), Ok)?;
            let piece =
                into.split_off_mut(..left.min(into.len() as u64) as usize).expect("it is no longer than `into`");
            let left = left - piece.len() as u64;
            match &mut part {
                Opened::Value(reader) => reader.read(piece)?,
                Opened::File { file, path, hasher, content } => {
                    file.read_exact(piece).map_err(|_| changed(path))?;
                    hasher.update(piece);
                    if left == 0 && hasher.finish() != content.hash {
                        return Err(changed(path));
                    }
                }
            }
            self.open = (left > 0).then_some((part, left));
        }
        Ok(())
    }

    fn open_next(&mut self) -> Result<(Opened<'a>, u64)> {
        let &(content, source) = self.parts.next().expect("no more is read than the parts hold");
        let opened = match source {
            Source::Store => Opened::Value(self.store.open_value(content)?),
            Source::File(path) => {
                let file = File::open(path).map_err(|_| changed(path))?;
                Opened::File { file, path, hasher: Box::default(), content }
            }
        };
        Ok((opened, content.size))
    }
}

fn changed(path: &std::path::Path) -> Error {
    Error::local(format!("{} changed while it was being pushed", path.display()))
}
