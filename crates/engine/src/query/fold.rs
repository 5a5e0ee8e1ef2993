//! Folds the reasons of many steps into a few lines, each true of every step that it stands for.

use rustc_hash::FxHashMap;
use serde::Serialize;
use ts_rs::TS;

use super::Survey;
use crate::fingerprint::{Reason, ReasonKind};
use crate::graph::Id;

const NAMES: usize = 3;
/// A family has at most this many lines for one kind of reason, and one more for the rest.
const LINES: usize = 3;

/// One reason, with the target or the members of one family that have it.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct Fold<'a> {
    /// The first three.
    names: Vec<&'a str>,
    count: usize,
    family: Option<&'a str>,
    family_size: Option<usize>,
    pub reason: Reason,
    /// The step that was counted last.
    #[serde(skip)]
    last: Option<Id>,
}

/// What a step's line is about: its family or itself, and its reason with a member's name replaced by its family's.
type Key = (u32, bool, Reason);

impl Survey<'_> {
    pub(super) fn fold(&self, steps: impl Iterator<Item = (Id, Vec<Reason>)>) -> Vec<Fold<'_>> {
        let (mut folds, mut places) = (Vec::<Fold>::new(), FxHashMap::<Key, usize>::default());
        let mut lines = FxHashMap::<(u32, ReasonKind), usize>::default();
        for (id, reasons) in steps {
            let (declaration, family) = (self[id].declaration, self.family_of(id));
            for reason in reasons {
                let mut key = (declaration, family.is_some(), self.generalised(id, &reason));
                let used = lines.entry((declaration, reason.kind)).or_default();
                // The reasons of a family's first member are mostly those of all.
                let is_first = self.families.members(declaration).is_none_or(|members| members.start == id);
                if family.is_some() && !is_first && *used >= LINES && !places.contains_key(&key) {
                    key.2 = Reason::new(reason.kind, "", "other reasons of this kind");
                }
                let general = key.2.clone();
                let at = *places.entry(key).or_insert_with(|| {
                    *used += 1;
                    let family_size = family.and(self.families.members(declaration)).map(|members| members.len());
                    folds.push(Fold {
                        names: Vec::new(),
                        count: 0,
                        family,
                        family_size,
                        reason: reason.clone(),
                        last: None,
                    });
                    folds.len() - 1
                });
                let fold = &mut folds[at];
                if fold.reason != reason {
                    fold.reason = general;
                }
                if fold.last.replace(id) != Some(id) {
                    fold.count += 1;
                    fold.names.extend((fold.count <= NAMES).then_some(&*self[id].name));
                }
            }
        }
        // That the joins of a `reduce` follow one another says nothing.
        let is_inner = |fold: &Fold| {
            fold.reason.kind == ReasonKind::Target && fold.reason.subject == fold.family.unwrap_or(fold.names[0])
        };
        folds.retain(|fold| !is_inner(fold));
        folds
    }

    fn generalised(&self, id: Id, reason: &Reason) -> Reason {
        let about = if reason.subject == *self[id].name { Some(id) } else { self.families.find(&reason.subject) };
        match about
            .filter(|&about| about == id || reason.kind == ReasonKind::Target)
            .and_then(|about| self.family_of(about))
        {
            Some(family) => {
                let message = match reason.kind {
                    ReasonKind::Target => reason.message.replacen(&reason.subject, family, 1),
                    _ => reason.message.clone(),
                };
                Reason { subject: family.into(), message, ..reason.clone() }
            }
            None => reason.clone(),
        }
    }
}
