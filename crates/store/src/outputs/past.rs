//! The `context.file()` outputs of past results, for `read --at`.

use super::{hash_of_path, listing_key};
use crate::{Error, Fact, Result, Store, Stored};

/// A `context.file()` name starts with this many hexadecimal digits.
const DIGITS: usize = 32;

impl Store {
    /// A value's bytes, with the name of each of these files changed to that of a copy of its old content. The new name
    /// has the same length, so the bytes stay valid in any encoding. The copies last until `gc`.
    pub(crate) fn with_past_files(&self, target: &str, value: &Stored, files: &[Fact]) -> Result<Vec<u8>> {
        let mut bytes = self.value_bytes(value)?;
        // Longer names go first, since `…-1` is also the start of `…-10`.
        let mut files: Vec<_> = files.iter().collect();
        files.sort_by_key(|file| std::cmp::Reverse(file.name.len()));
        for file in files {
            let places: Vec<_> = memchr::memmem::find_iter(&bytes, &file.name).collect();
            if !places.is_empty() {
                let name = self.past_file(target, file)?;
                places.into_iter().for_each(|at| bytes[at..at + name.len()].copy_from_slice(name.as_bytes()));
            }
        }
        Ok(bytes)
    }

    fn past_file(&self, target: &str, file: &Fact) -> Result<String> {
        let gone = || Error::NotBuilt {
            message: format!("The store no longer has the file of that result of {target}"),
            hint:
                "Files are kept up to `keepFiles` megabytes for each result. Raise it to keep such files from now on."
                    .into(),
        };
        let listing = self.listing(file)?.filter(|listing| self.can_restore(listing));
        let Some((listing, rest)) = listing.zip(file.name.get(DIGITS..)) else {
            let is_intact = hash_of_path(&self.kept_folder().join(&file.name)) == Some(file.hash);
            return if is_intact { Ok(file.name.clone()) } else { Err(gone()) };
        };
        let name = format!("{}{rest}", rmake_hash::bytes(&listing_key(file)));
        self.stage(&listing, &self.kept_folder().join(&name), |_, _| Err(gone()))?.commit()?;
        Ok(name)
    }
}
