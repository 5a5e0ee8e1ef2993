//! Which of the settled steps read and wrote each file.

use std::collections::BTreeSet;

use crate::plan::paths::PathMap;

#[derive(Default)]
pub struct Claims {
    written: PathMap<u32>,
    /// Each input with its first reader.
    read: PathMap<u32>,
    /// In a survey: the outputs of outdated targets.
    unwritten: PathMap<()>,
    /// In a survey: the outputs that would be restored. Their own hashes are known, but not those of their folders.
    unrestored: PathMap<()>,
    /// What failed steps read.
    read_in_vain: BTreeSet<String>,
}

impl Claims {
    pub fn claim(&mut self, step: u32, inputs: Vec<String>, outputs: Vec<String>) {
        inputs.into_iter().for_each(|key| _ = self.read.0.entry(key).or_insert(step));
        outputs.into_iter().for_each(|key| _ = self.written.0.entry(key).or_insert(step));
    }

    pub fn note_failed_reads(&mut self, inputs: Vec<String>) {
        self.read_in_vain.extend(inputs);
    }

    pub fn writers(&self, key: &str) -> impl Iterator<Item = u32> {
        self.written.overlapping(key).into_iter().map(|(_, writer)| *writer)
    }

    pub fn first_reader(&self, key: &str) -> Option<u32> {
        self.read.overlapping(key).first().map(|(_, reader)| **reader)
    }

    pub fn expect(&mut self, outputs: Vec<String>) {
        self.unwritten.0.extend(outputs.into_iter().map(|key| (key, ())));
    }

    pub fn expect_restored(&mut self, outputs: impl Iterator<Item = String>) {
        self.unrestored.0.extend(outputs.map(|key| (key, ())));
    }

    pub fn is_unwritten(&self, key: &str) -> bool {
        !self.unwritten.overlapping(key).is_empty() || self.unrestored.overlapping(key).iter().any(|(it, _)| *it != key)
    }

    pub fn inputs(&self) -> impl Iterator<Item = &String> {
        self.read.0.keys().chain(&self.read_in_vain)
    }

    pub fn outputs(&self) -> impl Iterator<Item = &String> {
        self.written.0.keys()
    }
}
