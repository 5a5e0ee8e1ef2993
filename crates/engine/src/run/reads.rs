//! Reads of the store that a step waits for. `Run` performs them outside the lock.

use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::Stored;

use super::Coordinator;
use crate::cache::{Recall, RecallRequest, Recaller, Values};
use crate::family::{Items, KeyedNames};
use crate::graph::Id;
use crate::plan::Memory;

pub enum Read {
    Recall(Id, RecallRequest),
    /// The items that a slicer has cut.
    Items(Id, Stored),
    /// The names under which these keys of a family have results.
    KeyedNames(Id, Arc<str>, Vec<Option<Hash>>),
}

pub enum ReadAnswer {
    Recall(Id, Box<Recall>),
    Items(Id, Option<Items>),
    KeyedNames(Id, KeyedNames),
}

impl Read {
    pub fn perform(self, recaller: &Recaller, values: &Values) -> ReadAnswer {
        match self {
            Self::Recall(id, request) => ReadAnswer::Recall(id, recaller.recall(&request).into()),
            Self::KeyedNames(id, family, keys) => ReadAnswer::KeyedNames(id, recaller.keyed_names(&family, &keys)),
            Self::Items(id, value) => {
                let items = values.open(&value, Memory::Autoclean).and_then(|reader| Items::read(&value, reader));
                ReadAnswer::Items(id, items.ok())
            }
        }
    }
}

#[derive(Default)]
pub struct Reads {
    unstarted: Vec<Read>,
    unanswered: usize,
}

impl Reads {
    pub fn request(&mut self, read: Read) {
        self.unstarted.push(read);
        self.unanswered += 1;
    }

    pub fn is_idle(&self) -> bool {
        self.unanswered == 0
    }
}

impl Coordinator {
    pub(super) fn take_reads(&mut self) -> Vec<Read> {
        std::mem::take(&mut self.reads.unstarted)
    }

    pub(super) fn deliver_read(&mut self, answer: ReadAnswer) {
        self.reads.unanswered -= 1;
        match answer {
            ReadAnswer::Recall(id, recall) => {
                self.cache.set_recall(id, *recall);
                self.graph.wake(id);
            }
            ReadAnswer::KeyedNames(family, names) => {
                self.families.set_keyed_names(family, names);
                self.add_members(family);
            }
            ReadAnswer::Items(id, items) => self.take_items(id, items),
        }
    }
}
