use rmake_hash::FileCache;
use rmake_store::{Error, Fact, FactKind, GcOptions, Planned};

use crate::*;

fn put(path: &Path, bytes: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

/// Keeps what is at `root/name`, as the engine does once a command has written it.
fn keep(store: &Store, root: &Path, name: &str, limit: u64) -> Fact {
    let hash = FileCache::new(|_| None).hash(&root.join(name), name).unwrap().unwrap();
    let output = Fact { kind: FactKind::Output, name: name.into(), hash };
    store.keep_outputs(&[(&output, root.join(name))], limit, |_| true).unwrap();
    output
}

fn restore(store: &Store, root: &Path, output: &Fact) -> Result<(), Error> {
    let listing = store.listing(output)?.unwrap();
    store.stage(&listing, &root.join(&output.name), |_, _| Err(Error::Damaged("no copy".into())))?.commit()
}

fn commit_with(store: &Store, name: &str, version: u8, output: &Fact) {
    let mut record = result(store, version, SMALL);
    record.head.outputs = vec![output.clone()];
    commit(store, name, &record);
}

#[test]
fn a_folder_comes_back_as_it_was_whatever_stands_in_its_place() {
    let (folder, store) = held();
    let (root, out) = (folder.path(), folder.path().join("out"));
    for (name, size) in [("empty", 0), ("small", SMALL), ("a/medium", MEDIUM), ("a/b/large", LARGE)] {
        put(&out.join(name), vec![7; size]);
    }
    let (before, output) = (contents(&out), keep(&store, root, "out", u64::MAX));
    fs::remove_dir_all(out.join("a")).unwrap();
    fs::remove_file(out.join("small")).unwrap();
    ["a", "small/inner", "later"].iter().for_each(|name| put(&out.join(name), "other"));
    restore(&store, root, &output).unwrap();
    assert_eq!(contents(&out), before);

    // An edit in place must not reach the copy.
    fs::File::options().write(true).open(out.join("a/b/large")).unwrap().set_len(5).unwrap();
    restore(&store, root, &output).unwrap();
    assert_eq!(contents(&out), before);
}

#[test]
fn a_corrupt_copy_replaces_nothing_and_is_dropped() {
    let (folder, store) = held();
    let (root, out) = (folder.path(), folder.path().join("out"));
    put(&out.join("a"), "first");
    put(&out.join("b"), vec![1; LARGE]);
    let output = keep(&store, root, "out", u64::MAX);
    commit_with(&store, "t", 1, &output);
    ["a", "b"].iter().for_each(|name| put(&out.join(name), "second"));
    let (before, copy) = (contents(&out), store.values().path(rmake_hash::bytes(&[1; LARGE])));
    fs::write(&copy, vec![2; LARGE]).unwrap();
    assert!(restore(&store, root, &output).is_err());
    assert_eq!((contents(&out), copy.exists()), (before, false));

    fs::write(&copy, vec![2; LARGE]).unwrap();
    store.close().unwrap();
    assert_eq!(Store::verify(store.dir()).unwrap().damaged[0].file.as_deref(), Some("out"));
    assert!(Store::verify(store.dir()).unwrap().ok);
}

#[test]
fn a_folder_beyond_the_limit_is_listed_so_that_only_its_edits_are_set_aside() {
    let (folder, store) = held();
    let (root, out) = (folder.path(), folder.path().join("out"));
    ["a", "b"].iter().for_each(|name| put(&out.join(name), name.repeat(MEDIUM)));
    let output = keep(&store, root, "out", 1500);
    assert!(!store.can_restore(&store.listing(&output).unwrap().unwrap()));
    put(&out.join("b"), "mine");
    let (altered, _): (Vec<_>, Vec<_>) = store.altered_files(&out, &[&output]).unwrap().into_iter().unzip();
    let aside = store.set_aside("out", &out, &altered).unwrap();
    store.gc(GcOptions::default()).unwrap();
    assert_eq!(contents(&aside), [(aside.join("b"), b"mine".to_vec())]);
    store.gc(GcOptions { altered: true, ..GcOptions::default() }).unwrap();
    assert!(!aside.exists());
}

#[test]
fn copies_go_with_the_last_record_that_has_them() {
    let (folder, store) = held();
    let outputs = [1, 2].map(|version| {
        put(&folder.path().join("a"), vec![version; LARGE]);
        let output = keep(&store, folder.path(), "a", u64::MAX);
        commit_with(&store, "t", version, &output);
        output
    });
    let usage = store.disk_usage(&[]).unwrap();
    assert_eq!([usage.current, usage.past].map(|size| size / 1000), [100, 100]);
    store.gc(GcOptions::default()).unwrap();
    assert_eq!(outputs.each_ref().map(|output| store.listing(output).unwrap().is_some()), [false, true]);
    assert_eq!(outputs.map(|output| store.values().path(output.hash).exists()), [false, true]);
}

#[test]
fn pruning_removes_only_outputs_that_are_unaltered_and_unused() {
    let (folder, store) = held();
    let (root, names) = (folder.path(), ["gone", "edited", "now-an-input", "stays"]);
    for (version, name) in (1..).zip(names) {
        put(&root.join(name), name);
        commit_with(&store, name, version, &keep(&store, root, name, 0));
    }
    put(&root.join("edited"), "mine");
    let files = vec!["now-an-input".into()];
    let planned = Planned { names: ["stays".into()].into_iter().collect(), files, ..Planned::default() };
    let freed = store.gc(GcOptions { planned: Some(&planned), outputs: Some(root), ..GcOptions::default() }).unwrap();
    assert_eq!(freed.outputs.unwrap(), ["gone"]);
    assert_eq!(names.map(|name| root.join(name).exists()), [false, true, true, true]);
}
