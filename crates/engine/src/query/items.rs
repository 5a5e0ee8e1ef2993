//! The items that members are named after by a hash. Only a worker can turn them into text.

use std::collections::BTreeMap;
use std::fmt::Write;

use rmake_store::Stored;
use rustc_hash::FxHashMap;
use serde::Serialize;
use ts_rs::TS;

use super::Survey;
use crate::family::Pick;
use crate::graph::Id;
use crate::plan::spec::Label;

/// A larger item is described by its size.
const MOST_BYTES: u64 = 32 * 1024;

/// An item of an axis, as a worker can find it.
#[derive(Serialize, TS)]
#[serde(untagged)]
pub enum EncodedItem {
    /// In an array of the plan.
    Literal {
        family: u32,
        axis: u32,
        index: u32,
    },
    /// Of a target's value.
    Stored {
        hex: String,
    },
    Unread {
        size: u64,
    },
}

/// Gathers each such item once.
#[derive(Default)]
pub struct ItemList {
    pub items: Vec<EncodedItem>,
    positions: FxHashMap<Pick, usize>,
}

impl ItemList {
    /// The position in this list of each such item of a member, by axis.
    pub(super) fn add<'a>(&mut self, survey: &Survey<'a>, member: Id) -> BTreeMap<&'a str, usize> {
        let hashed =
            survey.all_picks(member).into_iter().filter(|(_, pick)| matches!(survey.label(*pick), Some(Label::Hash)));
        hashed.filter_map(|(axis, pick)| Some((&**axis, self.position(survey, pick)?))).collect()
    }

    fn position(&mut self, survey: &Survey, pick: Pick) -> Option<usize> {
        if !self.positions.contains_key(&pick) {
            self.items.push(encode(survey, pick, MOST_BYTES)?);
            self.positions.insert(pick, self.items.len() - 1);
        }
        Some(self.positions[&pick])
    }
}

/// Any item but a member. One of more than `most_bytes` is not read.
pub(super) fn encode(survey: &Survey, pick: Pick, most_bytes: u64) -> Option<EncodedItem> {
    match pick {
        Pick::Literal { family, axis, index } => Some(EncodedItem::Literal { family, axis, index }),
        Pick::Row { slicer, index } => Some(read(survey, slicer, index, most_bytes)),
        Pick::Member(_) => None,
    }
}

fn read(survey: &Survey, slicer: Id, index: u32, most_bytes: u64) -> EncodedItem {
    let (items, row) = (survey.families.items(slicer), survey.row(slicer, index));
    let item = Stored { hash: row.hash, size: row.size, inline: Vec::new() };
    match (row.size <= most_bytes).then(|| survey.values.item(&items.stored, items.offset(row), &item)) {
        Some(Ok(bytes)) => {
            let mut hex = String::with_capacity(2 * bytes.len());
            bytes.iter().for_each(|byte| _ = write!(hex, "{byte:02x}"));
            EncodedItem::Stored { hex }
        }
        _ => EncodedItem::Unread { size: row.size },
    }
}
