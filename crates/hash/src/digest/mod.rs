//! The algorithms of `rmake/digest`.

mod spooky;
mod state;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use rayon::prelude::*;

use crate::read::{each_piece, naming};
use state::{ALGORITHMS, Algorithm};

/// A digest was asked for in a way that makes no sense.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RecipeError {
    #[error("\"{0}\" is not a digest algorithm. Choose from {names}.", names = ALGORITHMS.map(|a| a.name).join(", "))]
    UnknownAlgorithm(String),
    #[error("{0} takes no `seed`.")]
    NoSeed(&'static str),
    #[error("The `seed` of {0} must be from 0 to 2 ** {1} - 1.")]
    SeedOutOfRange(&'static str, u32),
}

/// Which bytes to hash, and how.
pub struct Recipe {
    algorithm: Algorithm,
    seed: u64,
    skip: u64,
    length: u64,
}

impl Recipe {
    /// Hashes all the bytes with the algorithm of this name.
    pub fn new(name: &str, seed: i128) -> Result<Self, RecipeError> {
        let algorithm = ALGORITHMS.into_iter().find(|algorithm| algorithm.name == name);
        let algorithm = algorithm.ok_or_else(|| RecipeError::UnknownAlgorithm(name.to_owned()))?;
        match algorithm.seed_bits {
            bits if (0..1 << bits).contains(&seed) => {
                Ok(Self { algorithm, seed: seed as u64, skip: 0, length: u64::MAX })
            }
            0 => Err(RecipeError::NoSeed(algorithm.name)),
            bits => Err(RecipeError::SeedOutOfRange(algorithm.name, bits)),
        }
    }

    /// Leaves out the first `skip` bytes, and all after `length` more.
    pub fn within(self, skip: u64, length: Option<u64>) -> Self {
        Self { skip, length: length.unwrap_or(u64::MAX), ..self }
    }

    /// The digest, in hexadecimal, of the chunks joined.
    pub fn chunks<'a>(&self, chunks: impl IntoIterator<Item = &'a [u8]>) -> String {
        let mut state = (self.algorithm.start)(self.seed);
        let (mut skip, mut length) = (self.skip, self.length);
        for chunk in chunks {
            let start = skip.min(chunk.len() as u64);
            let size = length.min(chunk.len() as u64 - start);
            state.update(&chunk[start as usize..][..size as usize]);
            skip -= start;
            length -= size;
        }
        state.hex()
    }

    /// The digest of each item, in parallel.
    pub fn each(&self, items: &[&[u8]]) -> Vec<String> {
        items.par_iter().map(|&item| self.chunks([item])).collect()
    }

    /// The digest of each file, in parallel. An error names its file.
    pub fn files(&self, paths: &[impl AsRef<Path> + Sync]) -> io::Result<Vec<String>> {
        paths.par_iter().map(|path| self.file(path.as_ref()).map_err(naming(path.as_ref()))).collect()
    }

    fn file(&self, path: &Path) -> io::Result<String> {
        let mut file = File::open(path)?;
        if self.skip > 0 {
            let size = file.seek(SeekFrom::End(0))?;
            file.seek(SeekFrom::Start(self.skip.min(size)))?;
        }
        let mut state = (self.algorithm.start)(self.seed);
        each_piece(file.take(self.length), |piece| state.update(piece))?;
        Ok(state.hex())
    }
}
