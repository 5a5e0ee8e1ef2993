//! The items of a run-time axis, stored as one value so that each member can read its own.
//!
//! Layout: the index's length (8 bytes, little-endian) and hash (16), the index, then the items' bytes. A run with
//! nothing to do reads only the index.

use rmake_hash::Hash;
use rmake_store::{Fact, Stored, ValueReader};
use serde::{Deserialize, Serialize};

use super::mentions::outputs_of_items;
use crate::error::{Error, ErrorCode, Result};
use crate::mix::Mix;
use crate::plan::spec::Label;

const HEADER: usize = 24;

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub label: Label,
    /// Of the item's bytes.
    pub hash: Hash,
    /// What its member depends on, if that is not `hash`.
    visible: Option<Hash>,
    start: u64,
    pub size: u64,
}

impl Row {
    pub fn visible(&self) -> Hash {
        self.visible.unwrap_or(self.hash)
    }
}

pub struct Items {
    pub stored: Stored,
    pub rows: Vec<Row>,
    data_start: u64,
}

impl Items {
    pub fn read(stored: &Stored, mut reader: ValueReader) -> Result<Self> {
        let damaged = || Error::new(ErrorCode::Damaged, "The stored items of an axis are damaged.");
        let mut header = [0; HEADER];
        reader.read(&mut header)?;
        let (length, hash) = header.split_at(8);
        let length = u64::from_le_bytes(length.try_into().map_err(|_| damaged())?);
        let mut index = vec![0; length.min(stored.size) as usize];
        reader.read(&mut index)?;
        if rmake_hash::bytes(&index).0.to_le_bytes() != hash {
            return Err(damaged());
        }
        let rows = postcard::from_bytes(&index).map_err(|_| damaged())?;
        Ok(Self { stored: stored.clone(), rows, data_start: HEADER as u64 + length })
    }

    pub fn offset(&self, row: &Row) -> u64 {
        self.data_start + row.start
    }
}

#[derive(Default)]
pub struct ItemsWriter {
    rows: Vec<Row>,
    data: Vec<u8>,
}

impl ItemsWriter {
    pub fn push(&mut self, label: Label, chunks: &[&[u8]], visible: Option<Hash>) {
        let start = self.data.len();
        chunks.iter().for_each(|chunk| self.data.extend_from_slice(chunk));
        let bytes = &self.data[start..];
        self.rows.push(Row {
            label,
            hash: rmake_hash::bytes(bytes),
            visible,
            start: start as u64,
            size: bytes.len() as u64,
        });
    }

    /// The bytes to store. The items also depend on the content of the source's `outputs`.
    pub fn finish(mut self, outputs: &[Fact]) -> [Vec<u8>; 2] {
        if !outputs.is_empty() {
            let items: Vec<_> =
                self.rows.iter().map(|row| &self.data[row.start as usize..][..row.size as usize]).collect();
            for (row, files) in self.rows.iter_mut().zip(outputs_of_items(&items, outputs)) {
                row.visible =
                    files.map(|files| Mix::default().hash(row.visible()).hash(files).finish()).or(row.visible);
            }
        }
        let index = postcard::to_stdvec(&self.rows).expect("rows are plain data");
        let (length, hash) = ((index.len() as u64).to_le_bytes(), rmake_hash::bytes(&index).0.to_le_bytes());
        [[&length[..], &hash, &index].concat(), self.data]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(content: u128) -> (Items, Vec<u8>) {
        let mut writer = ItemsWriter::default();
        writer.push(Label::Hash, &[b"out/", b"a.csv"], None);
        writer.push(Label::Hash, &[b"out/b.csv"], None);
        let output = Fact { kind: rmake_store::FactKind::Output, name: "out/b.csv".into(), hash: Hash(content) };
        let bytes = writer.finish(&[output]).concat();
        let stored = Stored { size: bytes.len() as u64, ..Stored::default() };
        (Items::read(&stored, ValueReader::from_bytes(bytes.clone().into())).unwrap(), bytes)
    }

    #[test]
    fn each_row_finds_its_own_bytes() {
        let (items, bytes) = stored(1);
        assert_eq!(&bytes[items.offset(&items.rows[1]) as usize..][..items.rows[1].size as usize], b"out/b.csv");
    }

    #[test]
    fn only_the_item_that_names_a_file_follows_its_content() {
        let (before, after) = (stored(1).0, stored(2).0);
        assert_eq!(before.rows[0].visible(), after.rows[0].visible());
        assert_ne!(before.rows[1].visible(), after.rows[1].visible());
    }
}
