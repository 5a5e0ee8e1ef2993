//! A step's second key, which leaves out every name that its command cannot see.

use rmake_hash::Hash;
use rmake_store::{Fact, FactKind, NamelessKey, Record};

use super::Present;
use crate::family::Pick;
use crate::graph::{Id, Kind};
use crate::mix::Mix;
use crate::plan::capture::Summary;
use crate::plan::spec::Verb;

impl Present<'_> {
    /// Two steps with this key equal would do the same, but for what their observed facts say. It must therefore cover
    /// all that `key` does.
    pub fn nameless_key(self, id: Id) -> Option<NamelessKey> {
        let (capture, mut mix) = (&self.plan.capture, Mix::default());
        // A `key` tells results apart only under one name, so the code must be the same as well.
        if self.has_own_key(id) {
            mix.hash(self.given_member_key(id).or_else(|| self.fingerprints.triggered(self[id].declaration)?.key)?);
        }
        let mut nameless = self.fingerprints.nameless.borrow_mut();
        let add = |mix: &mut Mix, summary: Summary| {
            mix.hash(summary.hash);
            summary.targets.iter().for_each(|&target| _ = mix.hash(self[target].visible()));
        };
        let settings = self.plan.settings(self[id].declaration);
        add(
            mix.number(self.context_place(id).map_or(0, |at| at as u64 + 1)),
            nameless.of_function(capture, self.code(id).0)?,
        );
        for (label, option) in &settings.extras {
            add(mix.text(label), nameless.of_function(capture, *option)?);
        }
        // `meta` counts as a fact once it is read, but the targets in it always do.
        if let Some(meta) = settings.meta {
            let targets = nameless.of_item(capture, meta)?.targets;
            targets.iter().for_each(|&target| _ = mix.hash(self[target].visible()));
        }
        let picks = self.own_picks(id);
        for (axis, pick) in &picks {
            match self.literal(*pick) {
                Some(item) => add(mix.text(axis), nameless.of_item(capture, item.reference)?),
                None => _ = mix.text(axis).hash(self.visible_item(*pick).0),
            }
        }
        self.parts(id).into_iter().for_each(|part| _ = mix.hash(self[part].visible()));
        // The order of the known facts may follow names, so they are summed.
        let mut sum = 0u128;
        self.each_known(id, |known| {
            let is_literal =
                || picks.iter().any(|(axis, pick)| ***axis == *known.name && matches!(pick, Pick::Literal { .. }));
            sum = sum.wrapping_add(match known.kind {
                FactKind::Target => known.hash.0,
                FactKind::Axis if is_literal() => 0,
                _ => Mix::default().text(known.name).hash(known.hash).finish().0,
            });
        });
        Some(NamelessKey::new(mix.hash(Hash(sum)).finish()))
    }

    /// Which of its command's arguments is the context.
    fn context_place(self, id: Id) -> Option<usize> {
        match self[id].kind {
            Kind::Target => Some(0),
            Kind::Member(_) if self.plan.shape(self[id].declaration).verb == Verb::Combine => Some(2),
            Kind::Member(_) => Some(1),
            _ => None,
        }
    }

    /// Gives a record the step's nameless key. One that had none does not say whether its command read its own name,
    /// so it did if it could.
    pub fn set_nameless_key(self, id: Id, record: &mut Record) {
        let sees = |at| self.fingerprints.nameless.borrow_mut().sees_argument(&self.plan.capture, self.code(id).0, at);
        let has_name = record.head.observed.iter().any(|fact| fact.kind == FactKind::Name);
        if record.detail.nameless.is_none() && !has_name && self.context_place(id).is_some_and(sees) {
            let fact = Fact { kind: FactKind::Name, name: String::new(), hash: Hash::default() };
            record.head.observed.push(Fact { hash: self.current(id, &fact).0, ..fact });
        }
        record.detail.nameless = self.nameless_key(id);
    }
}
