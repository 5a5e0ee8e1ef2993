//! Times what a run asks of the store: `npm run cargo -- test --bench scale [-- COUNT…]`.

use std::path::Path;
use std::time::Instant;

use rmake_store::{Batch, Fact, FactKind, Head, Record, Store, Stored};

const BATCH: usize = 500;

fn name(index: usize) -> String {
    format!("t_{}_{}", index / 100, index % 100)
}

/// As a target of the layered plan has: a number made from two other targets.
fn record(index: usize) -> Vec<u8> {
    let hash = |salt: usize| rmake_hash::bytes(&(index * 8 + salt).to_le_bytes());
    let mut record = Record::default();
    record.head.value = Stored { hash: hash(0), size: 8, inline: index.to_le_bytes().into() };
    (record.head.key, record.head.visible) = (hash(1), hash(0));
    record.detail.code.edges = vec![("left".into(), hash(2)), ("right".into(), hash(3))];
    let needed = |salt| Fact { kind: FactKind::Target, name: name(index.saturating_sub(100 + salt)), hash: hash(salt) };
    record.detail.known = vec![needed(4), needed(5)];
    record.detail.attempt.started = 1_800_000_000_000_000 + index as u64;
    record.encode()
}

fn batches(count: usize) -> Vec<Batch> {
    let batch = |first: usize| {
        let mut batch = Batch::default();
        (first..count.min(first + BATCH)).for_each(|index| batch.put_record(&name(index), &record(index)));
        batch
    };
    (0..count).step_by(BATCH).map(batch).collect()
}

fn timed<T>(step: &str, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    print!("  {step} {:.1}", start.elapsed().as_secs_f64() * 1e3);
    result
}

fn run(label: &str, dir: &Path, batches: Vec<Batch>) {
    print!("{label:>24}, in ms:");
    let store = timed("open", || Store::hold(dir).unwrap());
    let records = timed("load", || store.records().unwrap());
    let found = |index: &usize| records.get(&name(*index)).is_some_and(|bytes| Head::decode(bytes).is_ok());
    assert_eq!(timed("find", || (0..records.len()).filter(found).count()), records.len());
    timed("write", || batches.into_iter().for_each(|batch| store.write(batch).unwrap()));
    timed("close", || store.close().unwrap());
    println!();
}

fn main() {
    let counts: Vec<usize> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    for count in if counts.is_empty() { vec![3, 10_000, 100_000, 1_000_000] } else { counts } {
        let folder = tempfile::tempdir().unwrap();
        run(&format!("{count} from scratch"), folder.path(), batches(count));
        for _ in 0..2 {
            run("nothing to do", folder.path(), Vec::new());
            run("one edit", folder.path(), batches(1));
        }
    }
}
