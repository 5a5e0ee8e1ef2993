//! Puts output files back. All are prepared and checked before the first one is replaced.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tempfile::TempPath;

use super::listing::{describe, set_mode, walk};
use crate::error::Context;
use crate::{Content, DATABASE_LIMIT, Error, Item, Listing, Result, Store, Stored, folder};

/// An output that is ready to take its place. Dropping it changes nothing.
#[derive(Default)]
pub struct Staged {
    /// What is in the way, or in the folder and not in its listing.
    surplus: Vec<PathBuf>,
    folders: Vec<(PathBuf, u32)>,
    /// Each file's place and mode, and its draft unless the right content is there already.
    files: Vec<(PathBuf, u32, Option<TempPath>)>,
}

impl Store {
    /// Prepares to make `output` what the listing says. `fetch` writes and checks any content that the store lacks.
    pub fn stage<E: From<Error> + Send>(
        &self,
        listing: &Listing,
        output: &Path,
        fetch: impl Fn(&Stored, &mut File) -> std::result::Result<(), E> + Sync,
    ) -> std::result::Result<Staged, E> {
        let wanted: FxHashMap<_, _> = listing.items.iter().map(|item| (item.path.as_str(), &item.content)).collect();
        let (mut staged, mut present) = (Staged::default(), FxHashMap::default());
        for found in walk(output)? {
            match (wanted.get(found.path.as_str()), found.file_size()) {
                (Some(Content::File(_)), Some(size)) => _ = present.insert(found.path, size),
                (Some(Content::Folder), None) if found.metadata.is_some() => {}
                _ => staged.surplus.push(found.place),
            }
        }
        let folders = listing.items.iter().filter(|item| item.content == Content::Folder);
        staged.folders = folders.map(|item| (item.place(output), item.mode)).collect();
        let stage_file = |(item, content): (&Item, &Stored)| {
            let place = item.place(output);
            let is_there =
                present.get(&item.path) == Some(&content.size) && describe(&place, content.size)? == *content;
            let draft = if is_there { None } else { Some(self.draft_of(content, &fetch)?) };
            Ok((place, item.mode, draft))
        };
        staged.files =
            Vec::from_iter(listing.files()).into_par_iter().map(stage_file).collect::<std::result::Result<_, E>>()?;
        Ok(staged)
    }

    fn draft_of<E: From<Error>>(
        &self,
        content: &Stored,
        fetch: impl Fn(&Stored, &mut File) -> std::result::Result<(), E>,
    ) -> std::result::Result<TempPath, E> {
        match self.copy_out(content) {
            // A corrupt copy goes, so that the next result with this content is copied afresh.
            Err(Error::Damaged(_)) => _ = self.require_writer().and_then(|()| self.remove_value(content)),
            other => return Ok(other?),
        }
        let mut draft = self.values().draft_with(|path| File::create_new(path)).context("write", self.dir())?;
        fetch(content, draft.as_file_mut())?;
        Ok(draft.into_temp_path())
    }

    fn copy_out(&self, content: &Stored) -> Result<TempPath> {
        if content.size <= DATABASE_LIMIT {
            let bytes = self.value_bytes(content)?;
            let write = |path: &Path| File::create_new(path)?.write_all(&bytes);
            return Ok(self.values().draft_with(write).context("write", self.dir())?.into_temp_path());
        }
        if !self.has_value(content)? {
            return Err(content.damaged("missing"));
        }
        let draft = self.clone_file(&self.values().path(content.hash))?;
        if describe(&draft, content.size)? == *content { Ok(draft) } else { Err(content.damaged("corrupt")) }
    }
}

impl Staged {
    /// Puts the files in their places. Each is replaced whole or not at all.
    pub fn commit(self) -> Result<()> {
        self.surplus.iter().try_for_each(|path| folder::remove(path))?;
        let new_folders: Vec<_> = self.folders.iter().filter(|(path, _)| !path.is_dir()).collect();
        new_folders.iter().try_for_each(|(path, _)| fs::create_dir_all(path).context("create", path))?;
        for (place, mode, draft) in self.files {
            // Some file systems have no modes.
            set_mode(draft.as_deref().unwrap_or(&place), mode).ok();
            draft.map_or(Ok(()), |draft| replace(draft, &place)).context("restore", &place)?;
        }
        // A folder gets its mode last, since that may forbid writing in it.
        new_folders.iter().rev().for_each(|(path, mode)| _ = set_mode(path, *mode));
        Ok(())
    }
}

fn replace(draft: TempPath, place: &Path) -> io::Result<()> {
    let parent = place.parent().unwrap_or(place);
    fs::create_dir_all(parent)?;
    match draft.persist(place) {
        Err(failed) if failed.error.kind() == ErrorKind::CrossesDevices => {
            let beside = tempfile::Builder::new().prefix(".rmake-").tempfile_in(parent)?.into_temp_path();
            fs::copy(&failed.path, &beside)?;
            beside.persist(place).map_err(|failed| failed.error)
        }
        other => other.map_err(|failed| failed.error),
    }
}
