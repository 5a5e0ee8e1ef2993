//! `maxBuilds`: a bound on the commands of a run.

use rustc_hash::FxHashMap;

use super::Coordinator;
use crate::error::{Error, ErrorCode, Result};
use crate::graph::{Id, Phase};

impl Coordinator {
    /// Counts a step that is about to be queued, unless that is for another try. Past the bound nothing more starts, but
    /// the steps that are ready are still decided, so that the error can say how many there are.
    pub(super) fn count_build(&mut self, id: Id) {
        let step = &self.graph[id];
        if let Some(most) = self.options.max_builds.filter(|_| step.kind.is_shown() && step.phase == Phase::Waiting) {
            self.totals.launched += 1;
            if self.totals.launched > most {
                self.schedule.stop();
            }
        }
    }

    /// An error if more commands have run and are certain to than the bound allows.
    pub(super) fn check_max_builds(&self) -> Result<()> {
        let Some(most) = self.options.max_builds else { return Ok(()) };
        let is_due =
            |id: &Id| self.graph[*id].kind.is_shown() && matches!(self.graph[*id].phase, Phase::Stale | Phase::Queued);
        let reasons = self.graph.ids().filter(is_due).filter_map(|id| self.fingerprints.reasons(id).first());
        let mut causes = FxHashMap::<&str, u32>::default();
        reasons.filter(|reason| reason.is_certain).for_each(|reason| *causes.entry(&reason.message).or_default() += 1);
        let count = if self.is_making() { self.totals.launched } else { causes.values().sum() };
        let Some((cause, share)) =
            causes.into_iter().max_by_key(|&(cause, share)| (share, cause)).filter(|_| count > most)
        else {
            return Ok(());
        };
        let commands = if count == 1 { "command" } else { "commands" };
        let outcome = if self.is_making() { "The run stopped, and what it built is kept." } else { "None was run." };
        let message = format!(
            "{count} {commands} would run, and --max-builds is {most}. {outcome}\nThe main cause: {cause} ({share})."
        );
        Err(Error::new(ErrorCode::Usage, message).hint("`rmake outdated` lists them. To run them, raise the limit."))
    }
}
