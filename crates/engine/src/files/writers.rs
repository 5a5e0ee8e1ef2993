//! Who writes each file, by the records and by this run, and what that makes of the file.

use std::collections::BTreeMap;
use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::{Fact, FactKind};
use rustc_hash::FxHashMap;

use super::keys::{affects, database_of, folders_of, is_write, split_name};
use super::order::{Order, Relation};
use crate::plan::Plan;

/// A target or a member, by name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct User {
    pub declaration: u32,
    pub name: Arc<str>,
    pub is_member: bool,
}

impl User {
    /// A plain target, or a family as a whole.
    pub fn whole(plan: &Plan, declaration: u32) -> Self {
        Self { declaration, name: plan.name(declaration).clone(), is_member: false }
    }
}

/// How one step writes one file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Write {
    pub is_marked: bool,
    /// It begins the file anew.
    pub replaces: bool,
    pub is_in_place: bool,
    pub appends: bool,
    /// Of the file when the step ended.
    pub hash: Hash,
    /// When that was, in microseconds since 1970. It is 0 for a record of an earlier pass.
    pub ended: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// The output of one step.
    Plain,
    /// A log that no command reads, or a cache that only one family uses. It counts for nothing.
    Ignored,
    /// A file that is changed in place, or by several steps in turn.
    Shared,
}

#[derive(Default)]
pub struct WrittenFile {
    writes: BTreeMap<User, Write>,
    /// Those that read it and do not write it, each with whether it read the content.
    readers: BTreeMap<User, bool>,
    /// How many of `writes` are marked, in place and appending, and how many of `readers` read the content.
    counts: [usize; 4],
    /// The declarations that write it, in their order. It is kept only for a shared file.
    chain: Vec<u32>,
}

impl WrittenFile {
    pub fn writes(&self) -> &BTreeMap<User, Write> {
        &self.writes
    }

    /// The writes of one declaration.
    pub fn writes_of(&self, declaration: u32) -> impl Iterator<Item = (&User, &Write)> {
        let first = User { declaration, name: "".into(), is_member: false };
        self.writes.range(first..).take_while(move |(user, _)| user.declaration == declaration)
    }

    /// One write of each declaration, with whether it has others.
    pub fn first_writes(&self) -> impl Iterator<Item = (&User, &Write, bool)> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let (user, write) =
                self.writes.range(User { declaration: next, name: "".into(), is_member: false }..).next()?;
            next = user.declaration + 1;
            Some((user, write, self.writes_of(user.declaration).nth(1).is_some()))
        })
    }

    pub fn readers(&self) -> impl Iterator<Item = &User> {
        self.readers.keys()
    }

    pub fn chain(&self) -> &[u32] {
        &self.chain
    }

    pub fn usage(&self) -> Use {
        let [marked, in_place, appending, reading] = self.counts.map(|count| count > 0);
        let is_many = self.writes.len() > 1;
        let ends = [
            self.writes.keys().next(),
            self.writes.keys().next_back(),
            self.readers.keys().next(),
            self.readers.keys().next_back(),
        ];
        let is_of_one_family = ends[0].is_some_and(|first| {
            first.is_member && ends.iter().flatten().all(|user| user.declaration == first.declaration)
        });
        match () {
            _ if is_of_one_family && !marked && (is_many || reading) => Use::Ignored,
            _ if in_place || is_many && (marked || reading) => Use::Shared,
            _ if marked => Use::Plain,
            _ if appending && reading => Use::Shared,
            _ if appending || is_many => Use::Ignored,
            _ => Use::Plain,
        }
    }

    fn count(&mut self, write: &Write, by: isize) {
        for (count, is) in self.counts.iter_mut().zip([write.is_marked, write.is_in_place, write.appends]) {
            *count = count.saturating_add_signed(by * isize::from(is));
        }
    }

    /// False if the step did not use the file.
    fn remove(&mut self, user: &User) -> bool {
        let (write, read) = (self.writes.remove(user), self.readers.remove(user));
        write.iter().for_each(|write| self.count(write, -1));
        self.counts[3] -= usize::from(read == Some(true));
        write.is_some() || read.is_some()
    }

    /// Puts the writers in order, as the plan has them or else as they are declared. Gives the pairs that had none.
    fn link_writers(&mut self, order: &mut Order) -> Vec<(u32, u32)> {
        let declarations: Vec<u32> = self.first_writes().map(|(user, ..)| user.declaration).collect();
        let mut unordered = Vec::new();
        self.chain.retain(|declaration| declarations.binary_search(declaration).is_ok());
        for declaration in declarations.into_iter().filter(|own| !self.chain.contains(own)).collect::<Vec<_>>() {
            let follows = |&other: &u32| match order.relation(declaration, other) {
                Relation::Unordered => {
                    other < declaration
                        && self
                            .chain
                            .iter()
                            .take_while(|&&earlier| earlier != other)
                            .all(|&earlier| order.relation(declaration, earlier) != Relation::Upstream)
                }
                relation => relation == Relation::Downstream,
            };
            let at = self.chain.iter().rposition(follows).map_or(0, |at| at + 1);
            self.chain.insert(at, declaration);
            for pair in self.chain[at.saturating_sub(1)..].windows(2).take(if at == 0 { 1 } else { 2 }) {
                unordered
                    .extend((order.relation(pair[1], pair[0]) == Relation::Unordered).then_some((pair[0], pair[1])));
                order.learn(pair[0], pair[1]);
            }
        }
        unordered
    }
}

#[derive(Default)]
pub struct Writers {
    by_path: FxHashMap<Arc<str>, WrittenFile>,
    /// By folder: the written paths in it, at any depth.
    below: FxHashMap<Box<str>, Vec<Arc<str>>>,
    /// By step: the written paths that it writes or reads.
    paths: FxHashMap<Arc<str>, Vec<Arc<str>>>,
}

impl Writers {
    pub fn is_empty(&self) -> bool {
        self.by_path.is_empty()
    }

    pub fn get(&self, path: &str) -> Option<&WrittenFile> {
        self.by_path.get(path).filter(|file| !file.writes.is_empty())
    }

    pub fn usage(&self, path: &str) -> Use {
        self.get(path).map_or(Use::Plain, WrittenFile::usage)
    }

    pub fn shared_paths(&self) -> impl Iterator<Item = &Arc<str>> {
        self.by_path.iter().filter(|(_, file)| file.usage() == Use::Shared).map(|(path, _)| path)
    }

    /// Adds the writes among a step's outputs.
    pub fn add_writes(&mut self, user: &User, outputs: &[Fact], ended: u64) {
        for fact in outputs.iter().filter(|fact| is_write(fact)) {
            if !self.by_path.contains_key(&*fact.name) {
                let path: Arc<str> = fact.name.as_str().into();
                folders_of(&path).for_each(|folder| self.below.entry(folder.into()).or_default().push(path.clone()));
                self.by_path.insert(path, WrittenFile::default());
            }
            let Some(file) = self.by_path.get_mut(&*fact.name) else { continue };
            let mut write = file.writes.get(user).copied().unwrap_or_default();
            if !file.remove(user) {
                self.paths.entry(user.name.clone()).or_default().push(fact.name.as_str().into());
            }
            match fact.kind {
                FactKind::Output => (write.is_marked, write.replaces) = (true, !write.is_in_place && !write.appends),
                FactKind::Changed => write.is_in_place = true,
                FactKind::Appended => write.appends = true,
                _ => write.replaces = true,
            }
            if matches!(fact.kind, FactKind::Changed | FactKind::Appended) {
                write.replaces = outputs.iter().any(|made| made.kind == FactKind::Made && made.name == fact.name);
            }
            (write.hash, write.ended) = (fact.hash, ended);
            file.count(&write, 1);
            file.writes.insert(user.clone(), write);
        }
    }

    /// Adds a step as a reader of the written files that affect these reads, and gives their paths.
    pub fn add_reads<'a>(&mut self, user: &User, reads: impl IntoIterator<Item = &'a Fact>) -> Vec<Arc<str>> {
        let mut found = BTreeMap::<Arc<str>, bool>::new();
        for read in reads {
            self.affecting(read)
                .for_each(|(path, _)| *found.entry(path.clone()).or_default() |= read.kind == FactKind::File);
        }
        for (path, &reads_content) in &found {
            let Some(file) = self.by_path.get_mut(path).filter(|file| !file.writes.contains_key(user)) else {
                continue;
            };
            let before = file.readers.get(user).copied();
            if before.is_none() {
                self.paths.entry(user.name.clone()).or_default().push(path.clone());
            }
            file.counts[3] += usize::from(reads_content && before != Some(true));
            file.readers.insert(user.clone(), reads_content || before == Some(true));
        }
        found.into_keys().collect()
    }

    /// The written paths that a step writes or reads.
    pub fn paths_of(&self, user: &User) -> &[Arc<str>] {
        self.paths.get(&user.name).map_or(&[], Vec::as_slice)
    }

    /// Forgets what a step did with files.
    pub fn remove(&mut self, user: &User) {
        for path in self.paths.remove(&user.name).into_iter().flatten() {
            self.by_path.get_mut(&path).into_iter().for_each(|file| _ = file.remove(user));
        }
    }

    /// Forgets a step's writes, and keeps its reads.
    pub fn remove_writes(&mut self, user: &User) {
        let is_kept = |path: &Arc<str>| {
            self.by_path.get_mut(path).is_some_and(|file| !(file.writes.contains_key(user) && file.remove(user)))
        };
        if let Some(paths) = self.paths.get_mut(&user.name) {
            paths.retain(is_kept);
        }
    }

    /// One writer from each other declaration that a reader of this path must be ordered with, and whether it has siblings
    /// that write the path too. The writers of one file have an order of their own.
    pub fn others_writing(&self, path: &str, reader: &User) -> impl Iterator<Item = (&User, bool)> + use<'_> {
        let own = reader.declaration;
        let file = self.get(path).filter(|file| file.usage() != Use::Ignored && !file.writes.contains_key(reader));
        let writes = file.into_iter().flat_map(WrittenFile::first_writes);
        writes.filter(move |(user, ..)| user.declaration != own).map(|(user, _, has_others)| (user, has_others))
    }

    /// The written files at a path, in it, and that hold it.
    pub fn overlapping<'a>(&'a self, path: &'a str) -> impl Iterator<Item = (&'a Arc<str>, &'a WrittenFile)> {
        let below = self.below.get(path).into_iter().flatten().map(|path| &**path);
        let found = folders_of(path).chain([path]).chain(below).filter_map(|path| self.by_path.get_key_value(path));
        found.filter(|(_, file)| !file.writes.is_empty())
    }

    /// The written files that can change what a read found. A database stands for its log.
    pub fn affecting<'a>(&'a self, read: &'a Fact) -> impl Iterator<Item = (&'a Arc<str>, &'a WrittenFile)> {
        let path = split_name(&read.name).0;
        let database = database_of(path).and_then(|base| self.by_path.get_key_value(base));
        self.overlapping(path).filter(|(written, _)| affects(written, read)).chain(database)
    }

    /// Orders the writers of a shared file. Gives the pairs of declarations that had no order.
    pub fn link_writers(&mut self, path: &str, order: &mut Order) -> Vec<(u32, u32)> {
        let file = self.by_path.get_mut(path).filter(|file| file.usage() == Use::Shared);
        file.map(|file| file.link_writers(order)).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use FactKind::{Appended, Changed, File, Made, Output};

    use super::*;
    use crate::plan::sample::Sample;

    /// Each use is by a step of its own: a member if its declaration is 9.
    fn writers(uses: &[(u32, FactKind)]) -> Writers {
        let mut writers = Writers::default();
        for (at, &(declaration, kind)) in uses.iter().enumerate() {
            let user = User { declaration, name: at.to_string().into(), is_member: declaration == 9 };
            let fact = Fact { kind, name: "out/f".into(), hash: Hash(7) };
            if kind == File { drop(writers.add_reads(&user, [&fact])) } else { writers.add_writes(&user, &[fact], 0) }
        }
        writers
    }

    #[test]
    fn what_a_file_counts_as_follows_from_who_uses_it() {
        let usage = |uses: &[(u32, FactKind)]| writers(uses).usage("out/f");
        assert_eq!(usage(&[(0, Made), (1, File)]), Use::Plain);
        assert_eq!(usage(&[(0, Appended)]), Use::Ignored);
        assert_eq!(usage(&[(0, Made), (1, Made)]), Use::Ignored);
        assert_eq!(usage(&[(0, Made), (1, Appended), (2, File)]), Use::Shared);
        assert_eq!(usage(&[(0, Output), (1, Appended)]), Use::Shared);
        assert_eq!(usage(&[(0, Changed)]), Use::Shared);
        assert_eq!(usage(&[(9, Made), (9, File)]), Use::Ignored);
        assert_eq!(usage(&[(9, Changed), (9, Changed)]), Use::Ignored);
        assert_eq!(usage(&[(9, Changed), (9, Changed), (1, File)]), Use::Shared);
    }

    #[test]
    fn writers_with_no_order_take_that_of_their_declarations() {
        let mut sample = Sample::default();
        ["a", "b", "c"].into_iter().for_each(|name| _ = sample.target(name, "", &[]));
        let (mut order, mut writers) =
            (Order::new(sample.plan()), writers(&[(2, Changed), (0, Changed), (1, Changed)]));
        assert_eq!(writers.link_writers("out/f", &mut order), [(0, 1), (1, 2)]);
        assert_eq!(
            (writers.get("out/f").unwrap().chain(), order.relation(2, 0)),
            (&[0, 1, 2][..], Relation::Downstream)
        );
    }
}
