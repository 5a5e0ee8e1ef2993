//! Small plans for unit tests, packed as the tracer would pack them.

use std::sync::Arc;

use serde_json::{Value, json};

use super::Plan;
use super::capture::kind;
use super::spec::Packed;

#[derive(Default)]
pub struct Sample {
    words: Vec<u32>,
    labels: Vec<String>,
    names: Vec<Arc<str>>,
    declarations: Vec<u32>,
    sites: Vec<Value>,
    settings: Vec<Value>,
    shapes: Vec<Value>,
}

impl Sample {
    /// Adds a node with one site, and gives its ref.
    fn node(&mut self, kind: u8, name: &str, source: &str, edges: &[(&str, u32)]) -> u32 {
        let id = self.sites.len() as u32;
        self.sites.push(json!({ "hash": source, "name": name, "source": source }));
        self.words.extend([id, kind.into(), id, edges.len() as u32]);
        for (label, to) in edges {
            self.words.extend([self.labels.len() as u32, *to]);
            self.labels.push((*label).into());
        }
        id * 4
    }

    pub fn function(&mut self, name: &str, source: &str, edges: &[(&str, u32)]) -> u32 {
        self.node(kind::CODE, name, source, edges)
    }

    pub fn input(&mut self, path: &str) -> u32 {
        self.node(kind::INPUT, path, path, &[])
    }

    /// Declares a target, and gives the ref by which code mentions it.
    pub fn target(&mut self, name: &str, source: &str, edges: &[(&str, u32)]) -> u32 {
        let (command, index) = (self.function("", source, edges), self.names.len() as u32);
        self.declarations.extend([command, index]);
        self.settings.push(json!({}));
        self.names.push(name.into());
        index * 4 + 1
    }

    /// Replaces the settings of the last declaration.
    pub fn settings(&mut self, settings: Value) {
        *self.settings.last_mut().unwrap() = settings;
    }

    /// Declares a family. An axis is `Sample::numbers` or `Sample::over`.
    pub fn family(&mut self, name: &str, verb: &str, axes: &[(&str, Value)], by: &[&str]) -> u32 {
        let family = self.target(name, name, &[]);
        self.shapes.push(json!({ "declaration": family / 4, "verb": verb, "axes": axes, "by": by }));
        family
    }

    pub fn numbers(numbers: &[u32]) -> Value {
        json!({ "array": numbers.iter().map(|n| json!([n * 4 + 2, { "literal": n.to_string() }])).collect::<Value>() })
    }

    pub fn over(family: u32) -> Value {
        json!({ "family": family / 4 })
    }

    pub fn plan(self) -> Arc<Plan> {
        let Self { words, labels, names, declarations, sites, settings, shapes } = self;
        let rest = json!({
            "root": std::env::temp_dir(), "sites": sites, "settings": settings, "shapes": shapes,
            "env": {}, "headers": {}, "packages": {},
        });
        let rest = serde_json::from_value(rest).unwrap();
        Arc::new(Plan::new(Packed { words, labels, names, declarations, rest }).unwrap())
    }
}
