//! What a run has yet to write, and the events that may be told once it has.

use std::io::Write;

use rmake_hash::Hash;
use rmake_store::time::microseconds_now;
use rmake_store::{Batch, Failure, Head, Node, Record, Role, Stored};
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::state::State;
use super::step::{Id, Kind};
use crate::reason::Reason;
use crate::seat::Fresh;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Event<'a> {
    Started { attempt: u32, worker: u32 },
    Output { stream: &'a str, text: &'a str },
    Built { seconds: f32, reason: &'a Reason },
    Recovered,
    Skipped,
    Retry { attempt: u32, error: &'a Failure },
    Failed { error: &'a Failure, output: &'a str },
}

#[derive(Default)]
pub struct Page {
    pub batch: Batch,
    /// JSON objects, each followed by a comma.
    pub events: Vec<u8>,
    /// The values in `batch`, which stay in memory until it is written.
    pub pinned: Vec<Hash>,
}

pub struct Journal {
    pub page: Page,
    pub run: u32,
    has_run: bool,
    /// The nodes and sources that this run has stored.
    nodes: FxHashSet<Hash>,
    sources: FxHashSet<Hash>,
}

impl Journal {
    pub fn new(run: u32) -> Self {
        Self { page: Page::default(), run, has_run: false, nodes: FxHashSet::default(), sources: FxHashSet::default() }
    }

    fn emit(&mut self, name: &str, family: Option<&str>, event: Event) {
        let out = &mut self.page.events;
        let mut write = || -> std::io::Result<()> {
            serde_json::to_writer(&mut *out, &event)?;
            out.pop();
            for (key, text) in [(",\"name\":", Some(name)), (",\"family\":", family)] {
                if let Some(text) = text {
                    out.extend_from_slice(key.as_bytes());
                    serde_json::to_writer(&mut *out, text)?;
                }
            }
            write!(out, ",\"time\":{}}},", microseconds_now() / 1000)
        };
        write().expect("events are plain data, written to memory");
    }

    pub fn emit_output(&mut self, name: &str, fresh: &Fresh) {
        for (is_error, text) in fresh {
            self.emit(name, None, Event::Output { stream: if *is_error { "stderr" } else { "stdout" }, text });
        }
    }
}

impl State {
    pub fn emit(&mut self, id: Id, event: Event) {
        let step = &self.graph[petgraph::graph::NodeIndex::from(id)];
        let family = (step.declaration != id).then(|| &**self.plan.name(step.declaration));
        self.journal.emit(&step.name, family, event);
    }

    /// The number of this run, which is stored with its versions once anything refers to it.
    pub fn run_number(&mut self) -> u32 {
        if !std::mem::replace(&mut self.journal.has_run, true) {
            let packages = self.plan.packages.clone().into_iter().collect();
            let run =
                rmake_store::Run { node: self.options.node.clone(), rmake: env!("CARGO_PKG_VERSION").into(), packages };
            self.journal.page.batch.put_run(self.journal.run, &run);
        }
        self.journal.run
    }

    /// Moves the record that the step had when the run began into its history.
    fn archive(&mut self, id: Id) {
        let name = self[id].name.clone();
        // A family may have taken over the name of a target, whose record has a value.
        let has_value = |head: &Head| head.value != Stored::default();
        let is_result = match self[id].kind {
            Kind::Gather => self[id].head.as_deref().is_some_and(has_value),
            kind => kind.is_shown(),
        };
        if let Some(old) = self.records.get(&name).filter(|_| is_result) {
            self.journal.page.batch.archive(&name, old);
        }
    }

    pub fn replace_record(&mut self, id: Id, record: &Record) {
        self.archive(id);
        let name = self[id].name.clone();
        self.journal.page.batch.put_record(&name, &record.encode());
    }

    /// Leaves the step without a current record. One that is not `sound` can never be restored.
    pub fn withdraw(&mut self, id: Id, is_sound: bool) {
        if is_sound {
            self.archive(id);
        }
        let name = self[id].name.clone();
        self.journal.page.batch.remove_record(&name);
    }

    pub fn clear_failure(&mut self, id: Id) {
        if !self.failures.is_empty() {
            let name = self[id].name.clone();
            if self.failures.remove(&*name) {
                self.journal.page.batch.remove_failure(&name);
            }
        }
    }

    pub fn role(&self, id: Id) -> Role {
        match self.family_of(id) {
            Some(family) => Role::Member { family: family.into() },
            None if self[id].kind.is_shown() => Role::Target,
            None => Role::Internal,
        }
    }

    pub fn code_node(&self, id: Id) -> Node {
        self.plan.capture.describe(self.code(id).0, &self.code_extras(id))
    }

    /// Stores the functions behind a step, so that a later run can say which of them changed.
    pub fn keep_code(&mut self, id: Id) {
        let mut journal = std::mem::replace(&mut self.journal, Journal::new(0));
        let (capture, command) = (&self.plan.capture, self.code(id).0);
        let Journal { page, nodes, sources, .. } = &mut journal;
        let mut keep_source = |batch: &mut Batch, at| {
            if let Some(site) =
                capture.site(at).filter(|site| !site.source.is_empty() && sources.insert(capture.own(at)))
            {
                batch.put_source(capture.own(at), &site.source);
            }
        };
        keep_source(&mut page.batch, command);
        let edges: Vec<_> =
            capture.edges(command).filter(|(_, to)| capture.is_explained(*to)).chain(self.code_extras(id)).collect();
        capture.each_explained(&edges, |_, at| {
            let is_new = nodes.insert(capture.deep(at));
            if is_new {
                page.batch.put_node(capture.deep(at), &capture.describe(at, &[]));
                keep_source(&mut page.batch, at);
            }
            is_new
        });
        self.journal = journal;
    }
}
