//! The nodes of a run's graph.

use std::sync::Arc;

use rmake_hash::Hash;
use rmake_store::Head;

/// A step's index. The first steps are the plan's declarations, in order.
pub type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Target,
    /// A family as a whole. It has no command, and settles when its members have.
    Gather,
    Member(u32),
    /// A `reduce` whose parts are not known yet. It then becomes the last `Join`.
    Reduce,
    Join(Id, Option<Id>),
    /// Makes a family's members, or a `reduce`'s joins.
    Expand,
    /// Cuts a target's array into the items of this axis.
    Slicer(u32),
    /// Evaluates a declaration's `condition` and `change`, once for all its members.
    Trigger,
}

impl Kind {
    /// Whether users know steps of this kind as targets.
    pub fn is_shown(self) -> bool {
        matches!(self, Self::Target | Self::Member(_) | Self::Reduce | Self::Join(..))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// Not wanted by this run.
    Idle,
    Waiting,
    Queued,
    Running,
    Built,
    Recovered,
    Skipped,
    /// In a survey: it will or may run, so its result is not known.
    Stale,
    /// A member that failed within its family's allowance. Its dependents go on without it.
    Excused,
    /// A member or a join that is made from one that was left out.
    Missing,
    Failed,
    Blocked,
}

impl Phase {
    /// Whether the step has reached its last phase in this run.
    pub fn is_settled(self) -> bool {
        self >= Self::Built
    }

    pub fn is_left_out(self) -> bool {
        matches!(self, Self::Excused | Self::Missing)
    }

    pub fn is_bad(self) -> bool {
        self >= Self::Failed
    }
}

/// How many steps are in each phase.
#[derive(Clone, Copy, Default)]
pub struct Tally([u32; Phase::Blocked as usize + 1]);

impl Tally {
    pub fn of(&self, phase: Phase) -> u32 {
        self.0[phase as usize]
    }

    pub(super) fn shift(&mut self, from: Phase, to: Phase) {
        self.0[from as usize] = self.of(from).saturating_sub(1);
        self.0[to as usize] += 1;
    }
}

/// Only `Graph` can change a step.
pub struct Step {
    pub name: Arc<str>,
    pub declaration: u32,
    pub kind: Kind,
    pub phase: Phase,
    /// Something upstream has failed or was revoked, so it must not start.
    pub is_held_back: bool,
    /// A join that this run built, with no output in it or its parts. The joins above need not look through it.
    pub is_without_files: bool,
    /// How many steps, files and reads of the store it still waits for.
    pub(super) pending: u32,
    /// How many unsettled steps may still read its value.
    pub(super) readers: u32,
    /// The time it took when it last ran, before this run.
    pub seconds: f32,
    /// Recorded seconds along the longest chain from here. Negative until it is needed.
    pub path: f32,
    /// The stored result, and then the new one.
    pub head: Option<Box<Head>>,
}

impl Step {
    pub(super) fn new(name: Arc<str>, declaration: u32, kind: Kind) -> Self {
        Self {
            name,
            declaration,
            kind,
            phase: Phase::Idle,
            is_held_back: false,
            is_without_files: false,
            pending: 0,
            readers: 0,
            seconds: 0.0,
            path: -1.0,
            head: None,
        }
    }

    /// The hash of what dependents see of its result.
    pub fn visible(&self) -> Hash {
        self.head.as_ref().map_or(Hash::default(), |head| head.visible)
    }

    pub fn is_stale(&self) -> bool {
        self.phase == Phase::Stale
    }
}
