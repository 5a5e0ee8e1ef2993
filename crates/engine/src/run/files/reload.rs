//! A target may write a file that the plan reads or imports as it loads. The plan is then loaded again.

use crate::error::{Error, quote};
use crate::files::{Relation, Use, affects};
use crate::fingerprint::{Reason, ReasonKind};
use crate::graph::Id;
use crate::run::Coordinator;

impl Coordinator {
    /// Leaves all that has not started to the next pass, if the load read this path.
    pub(in crate::run) fn reload_if_loaded(&mut self, writer: Id, path: &str) {
        let is_loaded = self.plan.load_reads().iter().any(|read| affects(path, read));
        if !is_loaded || self.claims.writers().usage(path) == Use::Ignored {
            return;
        }
        let declaration = self.graph[writer].declaration;
        if !self.claims.is_load_writer(declaration) {
            let message = format!(
                "The plan reads {path} as it loads, and {} writes it. That target now runs first, and the plan is loaded again.",
                quote(&self.graph[writer].name)
            );
            self.warn_once(
                declaration,
                declaration,
                Error::plan("unordered-file", message).hint("Read the file inside the commands that use it."),
            );
        }
        if self.passes.ask_for_reload(self.plan.name(declaration)) {
            self.graph.hold_back_all_but(declaration);
        }
    }

    /// Whether the step differs only by what its own dependents wrote for the load. To run it again would never end.
    pub(in crate::run) fn is_feeding_the_load(&mut self, id: Id, reasons: &[Reason]) -> bool {
        let own = self.graph[id].declaration;
        let is_own_doing = |name: &std::sync::Arc<str>| {
            let relation = self.plan.find(name).map(|writer| self.claims.order().relation(own, writer));
            matches!(relation, Some(Relation::Same | Relation::Upstream))
        };
        let is_code =
            |reason: &Reason| matches!(reason.kind, ReasonKind::Variable | ReasonKind::Function | ReasonKind::Command);
        let writers = self.passes.reloaded_for();
        let is_feeding = !writers.is_empty()
            && self.passes.outcome(&self.graph[id].name).is_some()
            && writers.iter().all(is_own_doing)
            && reasons.iter().all(is_code);
        if is_feeding {
            let [reads, writes] = [&self.graph[id].name, &writers[0]].map(|name| quote(name));
            let message = format!(
                "{reads} uses a file that the plan loads and {writes} writes later. It sees what an earlier run left, and is not rerun for it."
            );
            self.warn_once(
                own,
                own,
                Error::plan("feedback", message)
                    .hint("Its result can differ from a build from scratch. Give it a trigger if it must rerun."),
            );
        }
        is_feeding
    }
}
