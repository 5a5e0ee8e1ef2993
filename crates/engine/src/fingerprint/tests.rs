use std::cell::Cell;
use std::sync::Arc;

use rmake_store::{Detail, FactKind, Head, Node, Record};
use serde_json::json;

use super::*;
use crate::family::Families;
use crate::graph::Graph;
use crate::plan::Plan;
use crate::plan::sample::Sample;

/// `b` needs `a`, and reads `data.csv`.
struct World {
    families: Families,
    graph: Graph,
    hashes: FileHashes,
    claims: Claims,
    fingerprints: Fingerprints,
}

const B: Id = 1;

impl World {
    fn new(a_value: u128, data: u128, trigger: serde_json::Value) -> Self {
        let mut sample = Sample::default();
        let (a, file) = (sample.target("a", "() => 1", &[]), sample.input("data.csv"));
        sample.target("b", "() => a.value", &[("a", a), ("file", file)]);
        sample.settings(json!({ "trigger": trigger }));
        let plan = sample.plan();
        let ((families, mut graph), claims) =
            (Families::with_graph(&plan), Claims::new(&plan, &Default::default(), Arc::default()));
        graph.set_head(0, Head { visible: Hash(a_value), ..Head::default() });
        let mut hashes = FileHashes::default();
        hashes.request(B, vec!["data.csv".into()]);
        hashes.deliver("data.csv".into(), Ok(Hash(data)));
        Self { families, graph, hashes, claims, fingerprints: Fingerprints::new(0, "kept".into()) }
    }

    fn present(&self) -> Present<'_> {
        self.fingerprints.view(self.families.view(&self.graph), &self.hashes, &self.claims)
    }

    /// Why `b` runs here, given the record that it got in the world `before`.
    fn messages_after(mut self, before: &World, observed: Vec<Fact>) -> Vec<String> {
        let head = Head { key: before.present().key(B).0, observed, ..Head::default() };
        self.graph.set_head(B, head.clone());
        let record = Record { head, detail: Detail { known: before.present().known(B), ..Detail::default() } };
        let (present, past) = (self.present(), Past { record: Some(&record), ..Past::default() });
        let key = present.key(B).0;
        let is_same = record.head.key == key && present.is_current(B, &record.head);
        present.reasons(B, key, is_same, &past).into_iter().map(|reason| reason.message).collect()
    }
}

#[test]
fn each_changed_part_of_the_key_has_its_reason() {
    let before = World::new(5, 7, json!({}));
    let after = |a, data| World::new(a, data, json!({})).messages_after(&before, Vec::new());
    assert_eq!(after(5, 7), [] as [&str; 0]);
    assert_eq!(after(6, 7), ["a changed"]);
    assert_eq!(after(6, 8), ["a changed", "data.csv changed"]);
}

#[test]
fn an_observed_fact_outdates_without_changing_the_key() {
    let seen = Fact { kind: FactKind::Env, name: "MODE".into(), hash: crate::files::env_hash(Some("old")) };
    let world = || World::new(5, 7, json!({}));
    assert_eq!(world().messages_after(&world(), vec![seen]), ["process.env.MODE changed"]);
}

#[test]
fn a_trigger_switches_off_only_its_own_kind_of_reason() {
    let before = World::new(5, 7, json!({}));
    assert_eq!(World::new(6, 8, json!({ "file": false })).messages_after(&before, Vec::new()), ["a changed"]);
}

/// Target `n` calls helper `n`, which calls helper `n - 1`.
fn chain(length: usize, leaf: &str) -> Arc<Plan> {
    let mut sample = Sample::default();
    let mut helper = sample.function("leaf", leaf, &[]);
    for at in 0..length {
        helper = sample.function(&format!("h{at}"), &format!("h{at}"), &[("below", helper)]);
        sample.target(&format!("t{at}"), "", &[("helper", helper)]);
    }
    sample.plan()
}

#[test]
fn a_chain_of_helpers_is_read_once_for_all_its_targets() {
    let (old, new) = (chain(200, "1"), chain(200, "2"));
    let nodes = (0..old.capture.len() as u32).map(|node| crate::plan::capture::Ref(node * 4));
    let stored: FxHashMap<Hash, Node> = nodes.map(|at| (old.capture.deep(at), old.capture.describe(at, &[]))).collect();
    let (mut explainer, reads) = (Explainer::default(), Cell::new(0));
    let read = |hash| {
        reads.set(reads.get() + 1);
        stored.get(&hash).cloned()
    };
    for declaration in new.ids().rev() {
        let code = Code { declaration, command: new.get(declaration).command, extras: Vec::new() };
        let before = old.capture.describe(old.get(declaration).command, &[]);
        assert_eq!(explainer.explain(&new, &code, &before, &read)[0].message, "leaf() changed");
    }
    assert!(reads.get() <= 2 * 201);
}
