//! Streams an object from the remote and checks it against its name.

use std::io::{self, ErrorKind, Read, Write};
use std::sync::mpsc;
use std::time::Duration;

use rmake_hash::Hash;

use crate::layout::{Id, key};
use crate::{Error, Remote, Result};

const PIECE: u64 = 512 * 1024;
/// A larger object is hashed on a second thread while it arrives.
const THREADED: u64 = 8 * PIECE;
/// How often a request is repeated after a fault that may pass.
pub(crate) const RETRIES: u32 = 4;

/// Waits before the try that follows `tries` failed ones.
pub(crate) fn back_off(tries: u32) {
    std::thread::sleep(Duration::from_millis(50 << tries));
}

/// Counts a broken transfer. One that timed out is not tried again, since that would take as long.
pub(crate) fn pause_or_give_up(tries: &mut u32, error: &io::Error) -> Result<()> {
    if *tries == RETRIES || error.kind() == ErrorKind::TimedOut {
        return Err(Error::Unavailable(format!("a download broke off ({error})")));
    }
    back_off(*tries);
    *tries += 1;
    Ok(())
}

pub(crate) fn write_failed(error: io::Error) -> Error {
    Error::local(format!("Cannot write what was fetched: {error}"))
}

/// The hash that names an object, and the one that a record has of its content.
#[derive(Default)]
pub(crate) struct Hashes(blake3::Hasher, rmake_hash::Hasher);

impl Hashes {
    pub fn update(&mut self, piece: &[u8]) {
        self.0.update(piece);
        self.1.update(piece);
    }

    pub fn finish(&self) -> (Id, Hash) {
        (self.0.finalize().into(), self.1.finish())
    }
}

impl Remote {
    /// Writes an object to `into`, and gives the store's hash of it. Fails if it is not what its name says.
    pub(crate) fn download(&self, folder: &str, id: &Id, size: u64, into: &mut dyn Write) -> Result<Hash> {
        let (key, mut hashes) = (key(folder, id), Hashes::default());
        self.progress.expect(size)?;
        if size < THREADED {
            self.receive(&key, size, into, |piece| hashes.update(&piece))?;
        } else {
            std::thread::scope(|scope| {
                let (sender, pieces) = mpsc::sync_channel::<Vec<u8>>(8);
                scope.spawn(|| pieces.into_iter().for_each(|piece| hashes.update(&piece)));
                self.receive(&key, size, into, move |piece| _ = sender.send(piece))
            })?;
        }
        let (found, hash) = hashes.finish();
        if found != *id {
            return Err(Error::Damaged(format!("its file {key} is damaged")));
        }
        self.progress.update(|counts| counts.objects += 1).map(|()| hash)
    }

    /// Takes at most `size` bytes. A transfer that breaks goes on from where it was.
    fn receive(&self, key: &str, size: u64, into: &mut dyn Write, mut hash: impl FnMut(Vec<u8>)) -> Result<()> {
        let (mut position, mut tries) = (0, 0);
        'request: while position < size {
            let missing = || Error::Damaged(format!("its file {key} is missing"));
            let mut body = self.objects.get(key, position)?.ok_or_else(missing)?;
            while position < size {
                let mut piece = vec![0; (size - position).min(PIECE) as usize];
                let (length, outcome) = fill(&mut body, &mut piece);
                let is_short = length < piece.len();
                piece.truncate(length);
                into.write_all(&piece).map_err(write_failed)?;
                hash(piece);
                position += length as u64;
                self.progress.update(|counts| counts.bytes += length as u64)?;
                match outcome {
                    Ok(()) if is_short => return Ok(()),
                    Ok(()) => tries = 0,
                    Err(error) => {
                        pause_or_give_up(&mut tries, &error)?;
                        continue 'request;
                    }
                }
            }
            // Reading the end gives the connection back to the pool.
            _ = body.read(&mut [0]);
        }
        Ok(())
    }
}

/// Reads until the buffer is full, the stream ends or an error comes, and says how much was read by then.
fn fill(from: &mut dyn Read, buffer: &mut [u8]) -> (usize, io::Result<()>) {
    let mut length = 0;
    while length < buffer.len() {
        match from.read(&mut buffer[length..]) {
            Ok(0) => break,
            Ok(more) => length += more,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return (length, Err(error)),
        }
    }
    (length, Ok(()))
}
