//! What a file's metadata says about whether its content can have changed.

use std::fs::Metadata;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::Hash;

const SECOND: i128 = 1_000_000_000;
/// File times come from a clock that ticks every few milliseconds.
const FINE_MARGIN: i128 = SECOND / 10;
/// Some file systems keep whole seconds, and FAT only even ones.
const COARSE_MARGIN: i128 = 2 * SECOND + FINE_MARGIN;

/// Nanoseconds since 1970.
#[derive(Clone, Copy)]
pub(crate) struct Moment(i128);

impl Moment {
    pub fn now() -> Self {
        Self::of(SystemTime::now())
    }

    fn of(time: SystemTime) -> Self {
        Self(match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        })
    }
}

/// A file's size, mtime, ctime and inode.
#[derive(Clone, Copy)]
pub(crate) struct Stamp {
    size: u64,
    modified: i128,
    changed: i128,
    inode: u64,
}

impl Stamp {
    #[cfg(unix)]
    pub fn of(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self {
            size: metadata.len(),
            modified: i128::from(metadata.mtime()) * SECOND + i128::from(metadata.mtime_nsec()),
            changed: i128::from(metadata.ctime()) * SECOND + i128::from(metadata.ctime_nsec()),
            inode: metadata.ino(),
        }
    }

    /// With no ctime and no inode at hand, the time of creation tells a replaced file from the old one.
    #[cfg(not(unix))]
    pub fn of(metadata: &Metadata) -> Self {
        let modified = Moment::of(metadata.modified().unwrap_or_else(|_| SystemTime::now())).0;
        let created = metadata.created().map_or(0, |time| Moment::of(time).0);
        Self { size: metadata.len(), modified, changed: modified, inode: created as u64 }
    }

    /// When it was last written, in nanoseconds since 1970.
    pub fn modified(&self) -> i128 {
        self.modified
    }

    /// Identifies this state of the file called `name`.
    pub fn id(&self, name: &[u8]) -> Hash {
        let fields = [self.size.into(), self.modified, self.changed, self.inode.into(), crate::bytes(name).0 as i128];
        crate::bytes(fields.map(i128::to_le_bytes).as_flattened())
    }

    /// Whether any write after `now` must change the stamp. One in the same tick as the last would not.
    pub fn is_settled(&self, now: Moment) -> bool {
        let margin = if self.changed % SECOND == 0 { COARSE_MARGIN } else { FINE_MARGIN };
        // An mtime far in the future was set on purpose, and a write would replace it.
        now.0 - self.changed > margin && (now.0 - self.modified).abs() > margin
    }
}

/// Identifies a file's state, unless it changed too near the time `since`, or later.
pub fn settled_stamp(metadata: &Metadata, since: SystemTime) -> Option<Hash> {
    Some(Stamp::of(metadata)).filter(|stamp| stamp.is_settled(Moment::of(since))).map(|stamp| stamp.id(b""))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stamp(modified: i128, changed: i128) -> Stamp {
        Stamp { size: 1, modified, changed, inode: 1 }
    }

    #[test]
    fn a_file_settles_once_its_clock_has_moved_on() {
        let written = 100 * SECOND + 1;
        assert!(!stamp(written, written).is_settled(Moment(written + FINE_MARGIN / 2)));
        assert!(stamp(written, written).is_settled(Moment(written + SECOND)));
    }

    #[test]
    fn whole_seconds_take_longer_to_settle() {
        assert!(!stamp(100 * SECOND, 100 * SECOND).is_settled(Moment(102 * SECOND)));
        assert!(stamp(100 * SECOND, 100 * SECOND).is_settled(Moment(103 * SECOND)));
    }

    #[test]
    fn an_mtime_that_was_set_neither_hastens_nor_prevents_settling() {
        let written = 100 * SECOND + 1;
        assert!(!stamp(0, written).is_settled(Moment(written)));
        assert!(stamp(9999 * SECOND, written).is_settled(Moment(written + SECOND)));
    }
}
