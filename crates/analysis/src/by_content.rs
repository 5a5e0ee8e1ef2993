//! What was made from each module, kept by that module's content, so that a load after an edit pays for the edit.
//!
//! The file is a checksum of the rest, then postcard of the entries. Each is enciphered with the content behind it.

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use rmake_hash::Cipher;
use rustc_hash::FxHashMap;

const CHECKSUM: usize = 16;

type Label = [u8; 16];

#[derive(Default)]
pub struct ByContent {
    /// Stands for the versions of all that makes or uses the entries.
    version: String,
    earlier: FxHashMap<Label, Arc<[u8]>>,
    /// Those that this load has used or added.
    current: Mutex<FxHashMap<Label, Arc<[u8]>>>,
}

impl ByContent {
    /// A file that is missing or damaged holds nothing.
    pub fn read(file: &Path, version: String) -> Self {
        let bytes = std::fs::read(file).unwrap_or_default();
        let whole = bytes
            .split_at_checked(CHECKSUM)
            .filter(|(checksum, rest)| rmake_hash::bytes(rest).to_bytes() == **checksum);
        let entries: Vec<(Label, &[u8])> =
            whole.and_then(|(_, rest)| postcard::from_bytes(rest).ok()).unwrap_or_default();
        let earlier = entries.into_iter().map(|(label, entry)| (label, entry.into())).collect();
        Self { version, earlier, current: Mutex::default() }
    }

    fn cipher(&self, content: &[&str]) -> Cipher {
        Cipher::new([self.version.as_str()].iter().chain(content).map(|part| part.as_bytes()))
    }

    pub fn get(&self, content: &[&str]) -> Option<Vec<u8>> {
        let mut cipher = self.cipher(content);
        let label = cipher.label();
        let entry = self.earlier.get(&label)?;
        self.current.lock().insert(label, entry.clone());
        let mut made = entry.to_vec();
        cipher.apply(&mut made);
        Some(made)
    }

    pub fn put(&self, content: &[&str], mut made: Vec<u8>) {
        let mut cipher = self.cipher(content);
        let label = cipher.label();
        cipher.apply(&mut made);
        self.current.lock().insert(label, made.into());
    }

    /// The bytes of a file with the entries that this load needed, if any of them is new.
    pub fn renewed(&self) -> Option<Vec<u8>> {
        let current = self.current.lock();
        if current.iter().all(|(label, entry)| self.earlier.get(label).is_some_and(|old| Arc::ptr_eq(old, entry))) {
            return None;
        }
        let mut bytes = postcard::to_extend(&current.len(), vec![0; CHECKSUM]).ok()?;
        for (label, entry) in current.iter() {
            // As a sequence, serde would write the entry a byte at a time.
            bytes = postcard::to_extend(&(label, entry.len()), bytes).ok()?;
            bytes.extend_from_slice(entry);
        }
        let checksum = rmake_hash::bytes(&bytes[CHECKSUM..]).to_bytes();
        bytes[..CHECKSUM].copy_from_slice(&checksum);
        Some(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_is_found_by_its_content_and_version_in_a_whole_file() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let first = ByContent::read(file.path(), "1".into());
        first.put(&["source"], b"analysis".into());
        let bytes = first.renewed().unwrap();
        let get = |bytes: &[u8], version: &str, source| {
            std::fs::write(file.path(), bytes).unwrap();
            let kept = ByContent::read(file.path(), version.into());
            (kept.get(&[source]), kept.renewed())
        };
        assert_eq!(get(&bytes, "1", "source"), (Some(b"analysis".into()), None));
        assert_eq!([get(&bytes, "2", "source").0, get(&bytes, "1", "edited").0], [None, None]);
        assert_eq!(get(&bytes[..bytes.len() - 1], "1", "source").0, None);
    }
}
