//! The names that a run was given. A member's name is known only once its family is expanded.

use rustc_hash::FxHashSet;

use super::Coordinator;
use crate::error::{Error, ErrorCode, Result, quote};
use crate::family::Members;
use crate::fingerprint::{Reason, ReasonKind};
use crate::graph::Id;

pub struct Request {
    names: FxHashSet<String>,
    /// Names that may be members, each with the families that have yet to say.
    open: Vec<(String, Vec<u32>)>,
}

impl Request {
    pub(super) fn new(names: &[String]) -> Self {
        Self { names: names.iter().cloned().collect(), open: Vec::new() }
    }

    /// Whether the step or its family was named, or no name was given.
    pub fn names(&self, members: Members, id: Id) -> bool {
        let (names, step) = (&self.names, &members[id]);
        names.is_empty() || names.contains(&*step.name) || names.contains(&**members.plan.name(step.declaration))
    }

    /// The step of this name. A member that cannot be known yet is stood for by its family.
    pub fn find(&self, members: Members, name: &str) -> Result<Id> {
        let unexpanded = || self.open.iter().find(|open| open.0 == name).map(|open| open.1[0]);
        members.families.find(name).or_else(unexpanded).ok_or_else(|| unknown(members, name))
    }
}

fn unknown(members: Members, name: &str) -> Error {
    let known = members.plan.capture.names.iter().chain(members.families.member_names());
    let hint = match rmake_store::nearest(name, known.map(|other| &**other)) {
        Some(other) => format!("Did you mean {other}?"),
        None => "`rmake list` shows the names.".into(),
    };
    Error::new(ErrorCode::UnknownName, format!("There is no target named {}.", quote(name))).hint(hint)
}

impl Coordinator {
    /// Wants what was asked for. It runs before any other thread has the run, so it may look for files.
    pub(super) fn start(&mut self) -> Result<()> {
        let (plan, names) = (self.plan.clone(), self.options.targets.clone());
        let mut roots = if names.is_empty() { plan.order.clone() } else { Vec::new() };
        for name in &names {
            match plan.find(name) {
                Some(id) => roots.push(id),
                None => self.look_for_member(name)?,
            }
        }
        roots.iter().for_each(|&id| self.graph.want(id));
        std::mem::take(&mut self.passes.carry.due)
            .into_iter()
            .for_each(|(name, cause)| self.cache.mark_due(&name, cause));
        if self.options.force && self.passes.is_first() {
            for name in roots.iter().map(|&id| &**plan.name(id)).chain(self.request.open.iter().map(|open| &*open.0)) {
                self.cache.mark_due(name, Reason::new(ReasonKind::Forced, name, "it was forced").cause());
            }
        }
        let is_written = |key: &str| self.claims.writers().overlapping(key).next().is_some();
        let missing = if self.is_making() { plan.missing_inputs(roots, true, is_written) } else { Vec::new() };
        missing.into_iter().next().map_or(Ok(()), Err)
    }

    fn look_for_member(&mut self, name: &str) -> Result<()> {
        let is_prefix = |id: &u32| name.strip_prefix(&**self.plan.name(*id)).is_some_and(|rest| rest.starts_with('_'));
        let families: Vec<u32> = self.families.ids().filter(is_prefix).collect();
        if families.is_empty() {
            return Err(unknown(self.members(), name));
        }
        families.iter().for_each(|&family| self.graph.want(self.families.expand_step(family)));
        self.request.open.push((name.into(), families));
        Ok(())
    }

    /// Wants the members of a newly expanded family that were asked for by name.
    pub(super) fn want_named_members(&mut self, family: u32) {
        for (name, mut families) in std::mem::take(&mut self.request.open) {
            families.retain(|other| *other != family);
            match self.families.find(&name) {
                Some(member) => self.graph.want(member),
                None if families.is_empty() => {
                    self.cache.clear_due(&name);
                    self.abort(unknown(self.members(), &name));
                }
                None => self.request.open.push((name, families)),
            }
        }
    }
}
