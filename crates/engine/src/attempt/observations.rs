//! What a command is seen to read and write as it runs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rmake_hash::Hash;
use rmake_store::{Fact, FactKind};

use super::{Action, Attempt, Product, Task};
use crate::error::{Error, ErrorCode, Result};
use crate::files::{Files, MISSING, env_hash, fact_key};
use crate::plan::paths;

#[derive(Default)]
pub struct Observations {
    observed: BTreeMap<(FactKind, String), Hash>,
    /// The outputs that the command asked for, and so must write.
    outputs: BTreeSet<(FactKind, String)>,
    kept: u32,
    /// Each input's `Files::writes` before the command read it. An edit that is undone shows only in this.
    writes: BTreeMap<String, i128>,
}

impl Observations {
    pub fn new(task: &Task, files: &Files) -> Self {
        let writes = task.files.iter().filter_map(|input| Some((input.name.clone(), files.writes(&input.name)?)));
        Self { writes: writes.collect(), ..Self::default() }
    }

    /// The first sight of a thing counts.
    pub fn add(&mut self, kind: FactKind, name: &str, hash: Hash) {
        self.observed.entry((kind, name.into())).or_insert(hash);
    }

    fn input_hash(&self, task: &Task, key: &str) -> Option<Hash> {
        let known = task.files.iter().find(|input| input.name == key).map(|input| input.hash);
        known.or_else(|| self.observed.get(&(FactKind::File, key.into())).copied())
    }

    pub fn computed_inputs(self) -> Vec<Fact> {
        let facts = self.observed.into_iter().map(|((kind, name), hash)| Fact { kind, name, hash });
        facts.filter(|fact| fact.kind == FactKind::File).collect()
    }
}

fn file_error(message: String) -> Error {
    Error::new(ErrorCode::Usage, message)
}

impl Attempt {
    pub fn key_of(&self, path: &str) -> String {
        paths::key(&self.resources.plan.root, path)
    }

    /// Whether it leaves a record, and so has use for what it was seen to read.
    fn is_recorded(&self) -> bool {
        !matches!(self.task.action, Action::Trigger { .. } | Action::Describe)
    }

    /// Notes a fact whose hash the engine knows: the seed, `meta`, or the entries of the named family.
    pub fn observe(&mut self, kind: FactKind, name: &str) {
        self.observations.add(kind, name, Hash::default());
    }

    pub fn observe_env(&mut self, name: &str, value: Option<&str>) {
        self.observations.add(FactKind::Env, name, env_hash(value));
    }

    /// Hashes an input before the command reads it.
    pub fn track_input(&mut self, path: &str) -> Result<()> {
        let (key, files) = (self.key_of(path), &self.resources.files);
        if self.is_recorded() && self.observations.input_hash(&self.task, &key).is_none() {
            let hash = files.hash(&key).map_err(file_error)?;
            self.observations.writes.extend(files.writes(&key).map(|writes| (key.clone(), writes)));
            self.observations.add(FactKind::File, &key, hash);
        }
        Ok(())
    }

    /// The hash that the command saw for one of its inputs.
    pub fn input_hash(&self, path: &str) -> Option<Hash> {
        self.observations.input_hash(&self.task, &self.key_of(path))
    }

    /// Lets dependents see the file at a path that the command returns. False if that is no input, nor in one.
    pub fn pass_on(&mut self, path: &str) -> bool {
        if self.task.files.is_empty() && self.observations.observed.is_empty() {
            return false;
        }
        let key = self.key_of(path);
        let seen = |key: &str| self.observations.input_hash(&self.task, key);
        let is_in_folder =
            || !rmake_hash::is_url(&key) && key.match_indices('/').any(|(at, _)| seen(&key[..at]).is_some());
        let listed = || is_in_folder().then(|| self.resources.files.hash(&key).ok().filter(|hash| *hash != MISSING))?;
        let Some(hash) = seen(&key).or_else(listed) else { return false };
        self.observations.add(FactKind::Passed, &key, hash);
        true
    }

    /// Adds an input that an earlier command read and may have left in a memo, with the hash that it had then.
    pub fn inherit_input(&mut self, key: &str, hash: Hash) {
        if self.is_recorded() && self.task.files.iter().all(|input| input.name != key) {
            self.observations.add(FactKind::File, key, hash);
        }
    }

    pub fn track_output(&mut self, path: &str) {
        self.observations.outputs.insert((FactKind::Output, self.key_of(path)));
    }

    /// A path in the store for an output. The same call in a later run gets the same path.
    pub fn keep_file(&mut self, extension: &str) -> Result<PathBuf> {
        let (folder, observations) = (self.resources.files.kept_folder(), &mut self.observations);
        observations.kept += 1;
        let name = format!("{}-{}{extension}", rmake_hash::bytes(self.task.name.as_bytes()), observations.kept);
        let path = folder.join(&name);
        observations.outputs.insert((FactKind::Kept, name));
        // What an earlier run left there must not pass for this one's output.
        let cleared = if path.is_dir() { std::fs::remove_dir_all(&path) } else { std::fs::remove_file(&path) };
        let cleared =
            cleared.or_else(|error| if error.kind() == std::io::ErrorKind::NotFound { Ok(()) } else { Err(error) });
        match cleared.and_then(|()| std::fs::create_dir_all(folder)) {
            Ok(()) => Ok(path),
            Err(error) => Err(file_error(format!("Cannot prepare {}: {error}.", path.display()))),
        }
    }

    /// Adds the observed facts and the outputs to a product, and looks whether any input has changed meanwhile.
    pub(super) fn add_observations(&self, product: &mut Product) -> Result<()> {
        let (task, seen, files) = (&self.task, &self.observations, &self.resources.files);
        let fact = |(kind, name): &(FactKind, String), hash| Fact { kind: *kind, name: name.clone(), hash };
        product.observed.extend(seen.observed.iter().map(|(key, hash)| fact(key, *hash)));
        let declared = task.outputs.iter().filter(|_| matches!(task.action, Action::Command | Action::Join));
        let declared = declared.map(|output| (output.kind, output.name.clone()));
        for key in declared.chain(seen.outputs.iter().cloned()).collect::<BTreeSet<_>>() {
            let mut output = fact(&key, MISSING);
            output.hash = files.hash(&fact_key(&output).unwrap_or_default()).map_err(file_error)?;
            if output.hash == MISSING && seen.outputs.contains(&key) {
                let (what, call) = match key.0 {
                    FactKind::Kept => ("the file that it asked for", "context.file()"),
                    _ => (key.1.as_str(), "fileOut()"),
                };
                return Err(file_error(format!("The command did not write {what}."))
                    .hint(format!("Write it, or remove the call of {call}.")));
            }
            product.outputs.push(output);
        }
        self.add_seen(product);
        let inputs = task.files.iter().chain(product.observed.iter().filter(|fact| fact.kind == FactKind::File));
        let is_own = |input: &Fact| product.files.writes.iter().any(|write| write.name == input.name);
        let local = inputs.filter(|input| !rmake_hash::is_url(&input.name) && !is_own(input));
        // A command that writes into the folder that it reads would otherwise never be up to date.
        let holds_output = |folder: &Path| {
            let mut outputs =
                product.outputs.iter().filter(|output| output.kind == FactKind::Output).chain(&product.files.writes);
            outputs.any(|output| files.path(&output.name).starts_with(folder)) && folder.is_dir()
        };
        let was_written = |key: &String| {
            seen.writes.get(key).is_some_and(|before| files.writes(key) != Some(*before))
                && !holds_output(&files.path(key))
        };
        product.edited = local
            .filter(|input| files.hash(&input.name) != Ok(input.hash) || was_written(&input.name))
            .map(|input| input.name.clone())
            .collect();
        Ok(())
    }
}
