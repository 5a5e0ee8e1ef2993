//! The remote through its public interface, in a real folder. `__test__/team` does the same against an S3 server.

use std::fs::{self, File};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rmake_hash::Hash;
use rmake_remote::{Error, Offer, Progress, Remote, Sent, Settings, Source};
use rmake_store::{Record, Store, Stored};
use tempfile::TempDir;

const MEDIUM: usize = 1000;
const LARGE: usize = 5 << 20;

struct Team {
    folder: TempDir,
    store: Store,
}

impl Team {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        Self { store: Store::hold(&folder.path().join("store")).unwrap(), folder }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join("remote").join(name)
    }

    fn open_with(&self, progress: Arc<Progress>) -> Remote {
        Remote::open(self.path("").to_str().unwrap(), &Settings::default(), self.store.remote_folder(), progress)
            .unwrap()
    }

    fn open(&self) -> Remote {
        self.open_with(Arc::default())
    }

    /// A result of `name` whose key is `version`, and whose value is `size` bytes of that.
    fn offer(&self, name: &str, version: u8, size: usize) -> Offer {
        let mut record = Record::default();
        record.head.key = Hash(version.into());
        record.head.value = self.store.values().put(&[&vec![version; size]]).unwrap();
        record.detail.attempt.output = "printed".into();
        let value = Some((record.head.value.clone(), Some(Source::Store)));
        Offer { name: name.into(), record, listings: Vec::new(), value, files: Vec::new() }
    }

    fn push(&self, offers: &[Offer]) -> Vec<Sent> {
        self.open().push(&self.store, offers).unwrap()
    }

    /// The first byte of the value that a reader gets.
    fn get(&self, name: &str, version: u8) -> Result<Option<u8>, Error> {
        let remote = self.open();
        let catalog = remote.catalog()?;
        let Some((record, entry)) = catalog.find(name, Hash(version.into())).into_iter().next() else {
            return Ok(None);
        };
        assert_eq!(record.detail.attempt.output, "");
        let mut bytes = Vec::new();
        remote.fetch(&record.head.value, entry.location(record.head.value.hash).unwrap(), &mut bytes)?;
        Ok(Some(bytes[0]))
    }

    fn files(&self, folder: &str) -> Vec<PathBuf> {
        fs::read_dir(self.path(folder)).into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
    }

    fn make_older(&self, folder: &str, days: u64) {
        for path in self.files(folder) {
            let then = SystemTime::now() - Duration::from_secs(days * 86_400);
            File::options().write(true).open(path).unwrap().set_modified(then).unwrap();
        }
    }
}

#[test]
fn content_is_sent_once_and_small_values_travel_together() {
    let team = Team::new();
    let offers =
        [("a", 1, MEDIUM), ("b", 2, MEDIUM), ("c", 3, LARGE)].map(|(name, key, size)| team.offer(name, key, size));
    assert_eq!(team.push(&offers), [Sent::Pushed; 3]);
    assert_eq!(team.push(&offers), [Sent::AlreadyThere; 3]);
    assert_eq!(team.push(&[team.offer("twin", 2, MEDIUM)]), [Sent::Pushed]);
    assert_eq!(["objects", "packs", "active"].map(|folder| team.files(folder).len()), [2, 2, 0]);
    let found = [("b", 2), ("twin", 2), ("c", 3), ("a", 2)].map(|(name, key)| team.get(name, key).unwrap());
    assert_eq!(found, [Some(2), Some(2), Some(3), None]);
}

#[test]
fn damage_is_noticed_and_the_next_push_mends_it() {
    let harms: [fn(&PathBuf); 3] = [
        |path| fs::remove_file(path).unwrap(),
        |path| fs::write(path, "cut").unwrap(),
        |path| fs::write(path, vec![9; fs::read(path).unwrap().len()]).unwrap(),
    ];
    for harm in harms {
        let team = Team::new();
        let offers = [team.offer("a", 1, MEDIUM), team.offer("b", 2, MEDIUM), team.offer("c", 3, LARGE)];
        team.push(&offers);
        team.files("objects").iter().for_each(harm);
        assert!([team.get("b", 2), team.get("c", 3)].iter().all(|got| matches!(got, Err(Error::Damaged(_)))));
        assert_eq!(team.push(&offers), [Sent::Pushed; 3]);
        assert_eq!([team.get("b", 2).unwrap(), team.get("c", 3).unwrap()], [Some(2), Some(3)]);
    }
}

#[test]
fn a_file_that_changes_is_not_sent() {
    let team = Team::new();
    let (mut offer, path) = (team.offer("a", 1, MEDIUM), team.folder.path().join("out"));
    fs::write(&path, [2; MEDIUM]).unwrap();
    let content = Stored { hash: rmake_hash::bytes(&[3; MEDIUM]), size: MEDIUM as u64, inline: Vec::new() };
    offer.files = vec![(content, Some(Source::File(path)))];
    assert!(team.open().push(&team.store, &[offer]).unwrap_err().to_string().contains("changed while"));
    assert_eq!(team.files("packs").len(), 0);
}

#[test]
fn gc_keeps_what_was_pushed_again_lately() {
    let team = Team::new();
    let offers = || [team.offer("a", 1, LARGE), team.offer("b", 2, LARGE), team.offer("c", 3, LARGE)];
    team.push(&offers());
    team.make_older("packs", 10);
    assert_eq!(team.push(&offers()), [Sent::AlreadyThere; 3]);
    assert_eq!((team.files("packs").len(), team.open().gc(5.0, false).unwrap().bytes), (1, 0));

    team.make_older("packs", 10);
    team.push(&offers()[..1]);
    fs::write(team.path("objects/notes.txt"), "someone else's").unwrap();
    let (dry, real) = (team.open().gc(5.0, true).unwrap(), team.open().gc(5.0, false).unwrap());
    assert_eq!((dry.records, dry.values, dry.bytes), (2, 2, real.bytes));
    assert_eq!([team.get("a", 1).unwrap(), team.get("b", 2).unwrap()], [Some(1), None]);
    assert_eq!(team.files("objects").len(), 2);
}

#[test]
fn a_push_waits_for_a_gc_and_then_sends_what_that_removed() {
    let team = Team::new();
    let offers = [team.offer("a", 1, LARGE)];
    team.push(&offers);
    fs::write(team.path("active/gc-0"), "").unwrap();
    let progress = Arc::new(Progress::default());
    std::thread::scope(|scope| {
        let push = scope.spawn(|| team.open_with(progress.clone()).push(&team.store, &offers).unwrap());
        while !progress.counts().waiting {
            std::thread::yield_now();
        }
        // A second `gc` sees the push's note, but the first has made its choice.
        assert_eq!(team.open().gc(0.0, false).unwrap().bytes, 0);
        team.files("objects").iter().for_each(|path| fs::remove_file(path).unwrap());
        fs::remove_file(team.path("active/gc-0")).unwrap();
        assert_eq!(push.join().unwrap(), [Sent::Pushed]);
    });
    assert_eq!(team.get("a", 1).unwrap(), Some(1));
}

#[test]
fn a_later_layout_is_refused_and_left_alone() {
    let team = Team::new();
    team.push(&[team.offer("a", 1, MEDIUM)]);
    fs::write(team.path("format"), "rmake remote 2\n").unwrap();
    let errors = [team.get("a", 1).err(), team.open().gc(0.0, false).err(), team.open().push(&team.store, &[]).err()];
    assert!(errors.iter().all(|error| error.as_ref().is_some_and(|it| it.to_string().contains("layout 2"))));
    assert_eq!(team.files("packs").len(), 1);
}

/// The fixture is a remote of layout 1, and never changes.
#[test]
fn the_first_layout_is_read() {
    let local = TempDir::new().unwrap();
    let address = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixture");
    let remote = Remote::open(address, &Settings::default(), local.path().join("none/remote"), Arc::default()).unwrap();
    let catalog = remote.catalog().unwrap();
    let (record, entry) = catalog.find("a", Hash(1)).pop().unwrap();
    let content = |value: &Stored| {
        let mut bytes = Vec::new();
        remote.fetch(value, entry.location(value.hash).unwrap(), &mut bytes).unwrap();
        bytes
    };
    let (item, file) = entry.listings[0].files().next().unwrap();
    assert_eq!((record.head.outputs[0].name.as_str(), item.path.as_str(), item.mode), ("out", "a.txt", 0o644));
    assert_eq!([content(&record.head.value), content(file)], [[1; 200], [2; 200]]);
}
