//! Copies output files into the store.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::listing::{Found, describe, set_mode, walk};
use crate::error::Context;
use crate::{Batch, DATABASE_LIMIT, Fact, INLINE_LIMIT, Listing, Result, Store, Stored};

/// Small files wait in memory for their batch until there are this many.
const BATCH_FILES: usize = 256;

impl Store {
    /// Keeps copies of a result's outputs, if together they have at most `limit` bytes. A folder is listed even if not,
    /// so that its altered files can be told from the rest. `is_intact` says whether a folder still has its fact's hash.
    pub fn keep_outputs(
        &self,
        outputs: &[(&Fact, PathBuf)],
        limit: u64,
        is_intact: impl Fn(&Fact) -> bool,
    ) -> Result<()> {
        let walks = outputs.iter().map(|(_, path)| walk(path)).collect::<Result<Vec<_>>>()?;
        let copies = limit > 0 && walks.iter().flatten().filter_map(Found::file_size).sum::<u64>() <= limit;
        let mut batch = Batch::default();
        for ((output, _), found) in outputs.iter().zip(walks) {
            let is_file = found.first().is_some_and(|top| top.file_size().is_some());
            if found.is_empty() || is_file && !copies {
                continue;
            }
            let mut content_of = |file: &Path, size| {
                let known = Stored { hash: output.hash, size, inline: Vec::new() };
                match copies {
                    true if is_file && size > DATABASE_LIMIT && self.has_value(&known)? => Ok(known),
                    true => self.copy_in(file, size, &mut batch),
                    false => describe(file, size),
                }
            };
            let items = found.into_iter().map(|found| found.into_item(&mut content_of)).collect::<Result<_>>()?;
            let listing = Listing { items };
            // The output may have been edited since it was hashed. What was copied is then left for `gc`.
            if if is_file { listing.contents().all(|content| content.hash == output.hash) } else { is_intact(output) } {
                batch.put_listing(output, &listing);
            }
        }
        self.write(batch)
    }

    /// Whether the store has all that restoring this listing needs.
    pub fn can_restore(&self, listing: &Listing) -> bool {
        listing.is_plain() && listing.contents().all(|content| self.has_value(content).unwrap_or(false))
    }

    fn copy_in(&self, file: &Path, size: u64, batch: &mut Batch) -> Result<Stored> {
        if size <= DATABASE_LIMIT {
            let bytes = fs::read(file).context("read", file)?;
            let stored = Stored::of_bytes(&bytes);
            if stored.size > INLINE_LIMIT {
                batch.put_value(stored.hash, &bytes);
            }
            if batch.len() >= BATCH_FILES {
                self.write(std::mem::take(batch))?;
            }
            return Ok(stored);
        }
        // The copy is hashed and not the original, which may be changing.
        let draft = self.clone_file(file)?;
        let stored = describe(&draft, fs::metadata(&draft).context("read", &draft)?.len())?;
        let path = self.values().path(stored.hash);
        draft.persist(&path).map_err(|failed| failed.error).context("write", &path)?;
        Ok(stored)
    }

    /// A private copy among the partial files: a reflink where the file system has them, and never a hard link, through
    /// which an edit of one file would reach the other.
    pub(super) fn clone_file(&self, file: &Path) -> Result<TempPath> {
        let clone = |to: &Path| reflink_copy::reflink_or_copy(file, to).inspect_err(|_| _ = fs::remove_file(to));
        let draft = self.values().draft_with(clone).context("copy", file)?.into_temp_path();
        // The mode of a read-only or private file would keep others from the store's copy.
        set_mode(&draft, 0o644).ok();
        Ok(draft)
    }
}
