//! What a run tells its listeners.

use std::sync::Arc;

use rmake_store::Failure;
use rmake_store::time::microseconds_now;
use rustc_hash::FxHashSet;
use serde::Serialize;
use ts_rs::TS;

use super::progress::Summary;
use crate::attempt::Unsent;
use crate::error::Problem;
use crate::fingerprint::Reason;

/// The target or member that an event is about.
#[derive(Serialize, TS)]
#[ts(optional_fields)]
pub struct Subject {
    pub name: Arc<str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub family: Option<Arc<str>>,
}

#[derive(Serialize, TS)]
#[serde(rename_all = "lowercase")]
pub enum Stream {
    Stdout,
    Stderr,
}

#[derive(Serialize, TS)]
#[serde(tag = "type", rename_all = "lowercase")]
#[allow(dead_code, reason = "the supervisor, in TypeScript, emits `Begin`, `Waiting` and `End`")]
pub enum Event<'a> {
    Begin {
        root: &'a str,
        jobs: u32,
        backend: &'a str,
    },
    Waiting {
        #[ts(optional)]
        pid: Option<u32>,
        #[ts(optional)]
        host: Option<&'a str>,
        #[ts(optional)]
        since: Option<f64>,
    },
    Warning {
        problem: &'a Problem,
    },
    Message {
        text: &'a str,
    },
    Started {
        #[serde(flatten)]
        subject: Subject,
        attempt: u32,
        worker: u32,
    },
    Output {
        #[ts(optional)]
        name: Option<&'a str>,
        #[ts(inline)]
        stream: Stream,
        text: &'a str,
    },
    Built {
        #[serde(flatten)]
        subject: Subject,
        seconds: f32,
        reason: &'a Reason,
    },
    Recovered {
        #[serde(flatten)]
        subject: Subject,
        /// It came from the remote.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[ts(optional)]
        remote: Option<bool>,
    },
    Skipped {
        #[serde(flatten)]
        subject: Subject,
    },
    Retry {
        #[serde(flatten)]
        subject: Subject,
        attempt: u32,
        error: &'a Failure,
    },
    Failed {
        #[serde(flatten)]
        subject: Subject,
        error: &'a Failure,
        output: &'a str,
        /// Its family's `allowFailures` covers it, so the run goes on.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[ts(optional)]
        allowed: Option<bool>,
    },
    End {
        summary: &'a Summary,
    },
}

/// What happens in a run, in order. `time` is in milliseconds since 1970; `family` is set on members.
#[derive(Serialize, TS)]
pub struct RunEvent<'a> {
    #[serde(flatten)]
    event: Event<'a>,
    time: u64,
}

pub struct Events {
    /// JSON objects, each followed by a comma.
    json: Vec<u8>,
    topics: FxHashSet<String>,
}

impl Events {
    pub fn new(topics: FxHashSet<String>) -> Self {
        Self { json: Vec::new(), topics }
    }

    pub fn take_topics(&mut self) -> FxHashSet<String> {
        std::mem::take(&mut self.topics)
    }

    pub fn emit(&mut self, event: Event) {
        let event = RunEvent { event, time: microseconds_now() / 1000 };
        serde_json::to_writer(&mut self.json, &event).expect("events are plain data, written to memory");
        self.json.push(b',');
    }

    pub fn emit_output(&mut self, name: &str, output: &Unsent) {
        for (is_error, text) in output {
            let stream = if *is_error { Stream::Stderr } else { Stream::Stdout };
            self.emit(Event::Output { name: Some(name), stream, text });
        }
    }

    /// True the first time that it is asked about a topic, for what is said only once in a run.
    pub fn is_first_of(&mut self, topic: &str) -> bool {
        !self.topics.contains(topic) && self.topics.insert(topic.into())
    }

    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.json)
    }
}
