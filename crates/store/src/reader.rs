//! Reads a value once, from start to end, and proves it sound.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read};
use std::path::PathBuf;
use std::sync::Arc;

use rmake_hash::Hasher;

use crate::error::Context;
use crate::{Error, Result, Stored};

/// Small enough to be hashed while it is still in the processor's cache.
const STEP: usize = 256 * 1024;

/// A value's bytes, in order.
pub struct ValueReader {
    source: Source,
    size: u64,
    position: u64,
}

enum Source {
    /// Checked when it was opened.
    Memory(Arc<[u8]>),
    File(Box<ValueFile>),
}

struct ValueFile {
    file: BufReader<File>,
    path: PathBuf,
    hasher: Hasher,
    stored: Stored,
}

impl ValueReader {
    /// Reads bytes that are known to be sound.
    pub fn from_bytes(bytes: Arc<[u8]>) -> Self {
        Self { size: bytes.len() as u64, position: 0, source: Source::Memory(bytes) }
    }

    pub(crate) fn of_bytes(stored: &Stored, bytes: Arc<[u8]>) -> Result<Self> {
        if rmake_hash::bytes(&bytes) == stored.hash {
            Ok(Self::from_bytes(bytes))
        } else {
            Err(stored.damaged("corrupt"))
        }
    }

    pub(crate) fn of_file(stored: &Stored, file: File, path: PathBuf) -> Result<Self> {
        if file.metadata().context("read", &path)?.len() != stored.size {
            return Err(stored.damaged("corrupt"));
        }
        let file = ValueFile { file: BufReader::new(file), path, hasher: Hasher::new(), stored: stored.clone() };
        Ok(Self { size: stored.size, position: 0, source: Source::File(Box::new(file)) })
    }

    /// The length of the whole value.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Fills `into` with the next bytes. The read that reaches the end fails if the value is damaged.
    pub fn read(&mut self, into: &mut [u8]) -> Result<()> {
        let (start, end) = (self.position, self.position + into.len() as u64);
        if end > self.size {
            return Err(Error::Damaged("A stored value is corrupt: it ends too early".into()));
        }
        self.position = end;
        crate::kernel_hints::will_fill(into);
        match &mut self.source {
            Source::Memory(bytes) => {
                into.copy_from_slice(&bytes[start as usize..end as usize]);
                Ok(())
            }
            Source::File(file) => file.read(into, end == self.size),
        }
    }

    /// Reads the rest, only to learn whether the value is sound.
    pub fn check(mut self) -> Result<()> {
        let mut buffer = vec![0; (self.size - self.position).min(STEP as u64) as usize];
        while self.position < self.size {
            let length = (self.size - self.position).min(STEP as u64) as usize;
            self.read(&mut buffer[..length])?;
        }
        Ok(())
    }
}

impl ValueFile {
    fn read(&mut self, into: &mut [u8], last: bool) -> Result<()> {
        for step in into.chunks_mut(STEP) {
            match self.file.read_exact(step) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Err(self.stored.damaged("corrupt")),
                other => other.context("read", &self.path)?,
            }
            self.hasher.update(step);
        }
        if last && self.hasher.finish() != self.stored.hash { Err(self.stored.damaged("corrupt")) } else { Ok(()) }
    }
}

impl Stored {
    pub(crate) fn damaged(&self, problem: &str) -> Error {
        Error::Damaged(format!("The stored value {} is {problem}", self.hash))
    }
}
