use rmake_store::Problem;

use crate::*;

fn database_file(dir: &Path, extension: &str) -> (PathBuf, Vec<u8>) {
    contents(dir).into_iter().rfind(|(path, _)| path.extension().is_some_and(|it| it == extension)).unwrap()
}

#[test]
fn verify_sets_damage_aside_and_leaves_the_rest() {
    let (_folder, store) = held();
    build(&store, "sound", 1, LARGE);
    build_family(&store, "fit", &["fit_1"]);
    let file = store.values().path(build(&store, "file", 2, LARGE).head.value.hash);
    let row = build(&store, "row", 3, MEDIUM).head.value.hash;
    assert!(Store::verify(store.dir()).unwrap().ok);
    fs::write(&file, vec![0; LARGE]).unwrap();
    write(&store, |batch| batch.put_value(row, &[0; MEDIUM]));
    store.close().unwrap();

    let verified = Store::verify(store.dir()).unwrap();
    let damaged: Vec<_> = verified.damaged.iter().map(|damage| (damage.name.as_str(), damage.problem)).collect();
    assert_eq!(damaged, [("file", Problem::Corrupt), ("row", Problem::Corrupt)]);
    assert_eq!((verified.ok, verified.values), (false, 4));
    let after = Store::read(store.dir()).unwrap();
    assert!(!file.exists());
    assert_eq!(after.record("row").unwrap(), None);
    assert!(after.history("row").unwrap()[0].detail.cleaned);
    assert_eq!(versions(&after, "sound", None), [1]);
}

#[test]
fn a_log_cut_anywhere_gives_the_batches_before_the_cut() {
    let (folder, store) = held();
    (1..=5).for_each(|version| drop(build(&store, &format!("t{version}"), version, SMALL)));
    let (files, (log, whole)) = (contents(store.dir()), database_file(store.dir(), "log"));
    let counts: Vec<_> = (0..=12)
        .map(|step| {
            let copy = folder.path().join(format!("copy{step}"));
            fs::create_dir_all(copy.join("db")).unwrap();
            for (path, bytes) in &files {
                let bytes = if *path == log { &whole[..whole.len() * step / 12] } else { bytes };
                fs::write(copy.join(path.strip_prefix(store.dir()).unwrap()), bytes).unwrap();
            }
            let count = Store::read(&copy).unwrap().records().unwrap().len();
            assert_eq!(Store::hold(&copy).unwrap().records().unwrap().len(), count);
            count
        })
        .collect();
    assert!(counts.is_sorted());
    assert_eq!((counts[0], counts[12]), (0, 5));
}

#[test]
fn verify_salvages_a_damaged_database() {
    type Harm = fn(&Path);
    let harms: [(Harm, usize); 4] = [
        (|dir| fs::remove_file(dir.join("db/CURRENT")).unwrap(), 2),
        (|dir| fs::remove_file(database_file(dir, "sst").0).unwrap(), 1),
        (|dir| fs::write(database_file(dir, "sst").0, "cut").unwrap(), 1),
        (
            |dir| {
                let (path, mut bytes) = database_file(dir, "sst");
                bytes[10] ^= 0xff;
                fs::write(path, bytes).unwrap();
            },
            1,
        ),
    ];
    for (harm, left) in harms {
        let folder = TempDir::new().unwrap();
        let dir = folder.path();
        build(&Store::hold(dir).unwrap(), "old", 1, MEDIUM);
        build(&Store::hold(dir).unwrap(), "new", 2, MEDIUM);
        harm(dir);

        assert_eq!(
            Store::hold(dir).and_then(|store| store.records()).err().unwrap().code(),
            rmake_store::ErrorCode::Damaged
        );
        assert!(Store::verify(dir).unwrap().salvaged.is_some());
        assert!(Store::verify(dir).unwrap().ok);
        let store = Store::hold(dir).unwrap();
        assert_eq!(store.records().unwrap().len(), left);
        assert_eq!(versions(&store, "old", None), [1]);
        build(&store, "new", 3, MEDIUM);
    }
}

#[test]
fn a_bad_block_costs_only_the_records_in_it() {
    const COUNT: usize = 5000;
    for eighths in [&[0][..], &[4], &[2, 6]] {
        let (_folder, store) = held();
        let mut record = result(&store, 1, SMALL);
        write(&store, |batch| {
            for name in (0..COUNT).map(|index| format!("t{index}")) {
                record.head.key = rmake_hash::bytes(name.as_bytes());
                batch.put_record(&name, &record.encode());
            }
        });
        store.close().unwrap();
        let (path, mut bytes) = database_file(store.dir(), "sst");
        let length = bytes.len();
        eighths.iter().for_each(|eighth| bytes[length * eighth / 8] ^= 0xff);
        fs::write(path, bytes).unwrap();

        assert!(Store::verify(store.dir()).unwrap().salvaged.is_some());
        let store = Store::hold(store.dir()).unwrap();
        let left = store.records().unwrap();
        assert!((COUNT - 250 * eighths.len()..COUNT).contains(&left.len()), "{} are left", left.len());
        for (name, bytes) in left.iter() {
            assert_eq!(Record::decode(bytes).unwrap().head.key, rmake_hash::bytes(name.as_bytes()));
        }
        assert!(store.gc(Default::default()).unwrap().bytes >= length as u64);
    }
}
