use rmake_store::{Error, ValueFolder};

use crate::*;

#[test]
fn values_read_back_at_each_limit() {
    let (_folder, store) = held();
    for size in [0, 1, INLINE_LIMIT, INLINE_LIMIT + 1, DATABASE_LIMIT, DATABASE_LIMIT + 1, 1 << 20] {
        let bytes = vec![7; size as usize];
        assert_eq!(store.value_bytes(&result(&store, 7, bytes.len()).head.value).unwrap(), bytes);
        let (left, right) = bytes.split_at(bytes.len() / 3);
        let stored = store.values().put(&[left, &[], right]).unwrap();
        assert_eq!(stored.hash, rmake_hash::bytes(&bytes));
        assert_eq!(store.value_bytes(&stored).unwrap(), bytes);
    }
}

#[test]
fn the_last_read_finds_a_changed_byte_and_put_mends_it() {
    let folder = TempDir::new().unwrap();
    let values = ValueFolder::new(folder.path());
    let mut bytes = vec![1; LARGE];
    let stored = values.put(&[&bytes]).unwrap();
    bytes[5] = 2;
    fs::write(values.path(stored.hash), &bytes).unwrap();

    let mut reader = values.open(&stored).unwrap();
    reader.read(&mut bytes[..10]).unwrap();
    assert!(matches!(reader.read(&mut bytes[10..]), Err(Error::Damaged(_))));

    values.put(&[&vec![1; LARGE]]).unwrap();
    values.open(&stored).unwrap().check().unwrap();
    assert_eq!(contents(folder.path()).len(), 1);
}

#[test]
fn a_cut_or_missing_file_is_damage() {
    let (_folder, store) = held();
    let stored = result(&store, 1, LARGE).head.value;
    fs::write(store.values().path(stored.hash), [1; 10]).unwrap();
    assert!(store.value_bytes(&stored).unwrap_err().to_string().ends_with("is corrupt"));
    fs::remove_file(store.values().path(stored.hash)).unwrap();
    assert!(store.value_bytes(&stored).unwrap_err().to_string().ends_with("is missing"));
}

#[test]
fn a_part_of_a_value_is_read_alone_and_checked() {
    let dir = tempfile::tempdir().unwrap();
    let folder = ValueFolder::new(dir.path());
    let [whole, one, two] = ["onetwo", "one", "two"].map(|text| folder.put(&[text.as_bytes()]).unwrap());
    std::fs::write(folder.path(whole.hash), "ONEtwo").unwrap();
    assert_eq!(folder.read_part(&whole, 3, &two).unwrap(), b"two");
    assert!(matches!(folder.read_part(&whole, 0, &one), Err(Error::Damaged(_))));
}
