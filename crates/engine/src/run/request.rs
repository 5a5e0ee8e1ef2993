//! The names that a run was given. A member's name is known only once its family is expanded.

use rustc_hash::FxHashSet;

use super::state::State;
use super::step::{Id, Kind, Phase};
use crate::error::{Error, Result, quote};

#[derive(Default)]
pub struct Request {
    names: FxHashSet<String>,
    /// Names that may be members, each with the families that have yet to say.
    open: Vec<(String, Vec<u32>)>,
}

impl State {
    pub fn start(&mut self) -> Result<()> {
        let (plan, names) = (self.plan.clone(), self.options.targets.clone());
        let mut roots = if names.is_empty() { plan.order.clone() } else { Vec::new() };
        roots.iter().for_each(|&id| self.want(id));
        for name in &names {
            if let Some(id) = plan.find(name) {
                roots.push(id);
                self.want(id);
                continue;
            }
            let is_prefix = |id: &u32| name.strip_prefix(&**plan.name(*id)).is_some_and(|rest| rest.starts_with('_'));
            let families: Vec<u32> = self.families.keys().copied().filter(is_prefix).collect();
            if families.is_empty() {
                return Err(self.unknown(name));
            }
            families.iter().for_each(|family| self.want(self.families[family].expand));
            self.request.open.push((name.clone(), families));
        }
        self.request.names = names.into_iter().collect();
        let missing = if self.is_making() { plan.missing_inputs(roots, true) } else { Vec::new() };
        missing.into_iter().next().map_or(Ok(()), Err)
    }

    /// Wants the members of a newly expanded family that were asked for by name.
    pub fn resolve_names(&mut self, family: u32) {
        for (name, mut families) in std::mem::take(&mut self.request.open) {
            families.retain(|other| *other != family);
            match self.members.get(name.as_str()) {
                Some(&member) => self.want(member),
                None if families.is_empty() => self.abort(self.unknown(&name)),
                None => self.request.open.push((name, families)),
            }
        }
    }

    /// Whether the step or its family was named, or no name was given.
    pub fn is_named(&self, id: Id) -> bool {
        let (names, step) = (&self.request.names, &self[id]);
        names.is_empty() || names.contains(&*step.name) || names.contains(&**self.plan.name(step.declaration))
    }

    pub fn is_forced(&self, id: Id) -> bool {
        self.options.force && self[id].kind.is_shown() && self.is_named(id)
    }

    /// The step of this name. A member that cannot be known yet is stood for by its family.
    pub fn find(&self, name: &str) -> Result<Id> {
        let unexpanded = || self.request.open.iter().find(|open| open.0 == name).map(|open| open.1[0]);
        let found = self.plan.find(name).or_else(|| self.members.get(name).copied()).or_else(unexpanded);
        found.ok_or_else(|| self.unknown(name))
    }

    /// The wanted targets and members, each after what it needs. A family is there only for what its members cannot say.
    pub fn shown(&self) -> impl Iterator<Item = Id> {
        let steps = self.plan.order.iter().flat_map(|&id| {
            let members = self.families.get(&id).and_then(|family| family.members.clone());
            let is_covered = members.is_some() && self[id].kind == Kind::Gather && self[id].reasons().is_empty();
            let itself = (!is_covered).then_some(id);
            members.into_iter().flatten().chain(itself)
        });
        steps.filter(|&id| self[id].phase != Phase::Idle)
    }

    fn unknown(&self, name: &str) -> Error {
        let known = self.plan.capture.names.iter().chain(self.members.keys());
        let hint = match rmake_store::nearest(name, known.map(|other| &**other)) {
            Some(other) => format!("Did you mean {other}?"),
            None => "`rmake list` shows the names.".into(),
        };
        Error::new("UNKNOWN_NAME", format!("There is no target named {}.", quote(name))).hint(hint)
    }
}
