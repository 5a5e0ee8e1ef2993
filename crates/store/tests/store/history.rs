use rmake_store::{Failed, Unknown};

use crate::*;

#[test]
fn a_restored_record_is_listed_once_and_keeps_its_id() {
    let (_folder, store) = held();
    assert!(!store.has_history().unwrap());
    let first = build(&store, "a", 1, SMALL);
    let id = store.history_entries(Some("a")).unwrap().remove(0).id;
    let second = build(&store, "a", 2, SMALL);
    build(&store, "ab", 3, SMALL);
    build(&store, "ab", 4, SMALL);
    commit(&store, "a", &first);

    assert!(store.has_history().unwrap());
    assert_eq!(store.history("a").unwrap(), [second]);
    let entries = store.history_entries(Some("a")).unwrap();
    assert_eq!(entries.iter().map(|entry| entry.current).collect::<Vec<_>>(), [false, true]);
    assert_eq!(entries[1].id, id);
    assert_eq!(store.history_entries(None).unwrap().len(), 4);
    assert_eq!(versions(&store, "a", Some(&entries[0].id[..6])), [2]);
    assert_eq!(store.locate("a", Some("")).unwrap_err().code(), rmake_store::ErrorCode::Usage);
}

#[test]
fn the_last_good_value_is_the_one_that_was_current_last() {
    let (_folder, store) = held();
    let first = build(&store, "a", 1, SMALL);
    build(&store, "a", 2, SMALL);
    commit(&store, "a", &first);
    assert!(!store.locate("a", None).unwrap().outdated);
    withdraw(&store, "a");
    assert_eq!(versions(&store, "a", None), [1]);
    assert!(store.locate("a", None).unwrap().outdated);
}

#[test]
fn cleaning_marks_all_history_and_forgets_the_failure() {
    let (_folder, store) = held();
    build(&store, "a", 1, SMALL);
    build(&store, "a", 2, SMALL);
    build(&store, "b", 3, SMALL);
    write(&store, |batch| batch.put_failure("a", &Failed::default()));

    assert_eq!(store.clean(&["a".into()]).unwrap(), ["a"]);
    assert_eq!(store.history("a").unwrap().iter().map(|record| record.detail.cleaned).collect::<Vec<_>>(), [true; 2]);
    assert_eq!(store.failures().unwrap(), []);
    assert_eq!(store.locate("a", None).unwrap_err().code(), rmake_store::ErrorCode::NotBuilt);
    assert_eq!(store.clean(&[]).unwrap(), ["b"]);
}

#[test]
fn a_family_stands_for_its_members() {
    let (_folder, store) = held();
    build_family(&store, "fit", &["fit_b", "fit_a"]);
    build(&store, "fit_other", 9, SMALL);
    let failed = Failed { family: Some("fit".into()), ..Failed::default() };
    write(&store, |batch| batch.put_failure("fit_c", &failed));

    assert_eq!(versions(&store, "fit", None), [1, 2]);
    assert_eq!(store.times(&["fit".into()]).unwrap().len(), 2);
    assert_eq!(store.diagnose("fit").unwrap().name, "fit_c");
    assert_eq!(store.clean(&["fit_a".into()]).unwrap(), ["fit_a"]);
    assert_eq!(store.record("fit").unwrap(), None);
    assert_eq!(store.clean(&["fit".into()]).unwrap(), ["fit_b"]);
    assert_eq!(store.failures().unwrap(), []);
    assert_eq!(versions(&store, "fit_other", None), [9]);
}

#[test]
fn internal_records_are_never_shown_or_suggested() {
    let (_folder, store) = held();
    build(&store, "summary", 1, SMALL);
    let mut internal = result(&store, 2, SMALL);
    internal.detail.role = Role::Internal;
    commit(&store, "slices", &internal);

    let unknown = |name: &str, near: Option<&str>| Unknown { name: name.into(), suggestion: near.map(Into::into) };
    let names = ["summary", "sumamry", "slices"].map(String::from);
    assert_eq!(store.unknown(&names).unwrap(), [unknown("sumamry", Some("summary")), unknown("slices", None)]);
    assert_eq!(store.history_entries(None).unwrap().len(), 1);
    assert_eq!(store.clean(&[]).unwrap(), ["summary"]);
    assert!(store.records().unwrap().is_empty());
}
