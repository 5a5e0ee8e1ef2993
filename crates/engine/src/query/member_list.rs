//! The built members of a family with their items, for `read --axes` and `read --partial`.

use rmake_store::{Role, Selection, ValueId};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use ts_rs::TS;

use super::Survey;
use super::items::{EncodedItem, encode};
use crate::error::{Error, ErrorCode, Result};
use crate::family::Pick;
use crate::graph::{Id, Kind, Phase};

/// An item, or the position in `selection` of the member that is the item. That of a member with no value is null.
#[derive(Serialize, TS)]
#[serde(untagged)]
pub enum ListedItem {
    Encoded(EncodedItem),
    Member(Option<usize>),
}

/// The members of a family that can be read.
#[derive(Serialize, TS)]
pub struct MemberList<'a> {
    /// How many the plan gives the family.
    total: usize,
    axes: Vec<&'a str>,
    /// Each one's name, and for each axis a position in `items`.
    members: Vec<(&'a str, Vec<usize>)>,
    items: Vec<ListedItem>,
    /// The members' values, and then those of the members that are items.
    #[ts(type = "{ outdated: boolean }")]
    selection: Selection,
}

impl Survey<'_> {
    /// The members that the family's stored value has, or with `is_partial` all that have a value.
    pub fn member_list(&self, id: Id, is_partial: bool, has_axes: bool) -> Result<MemberList<'_>> {
        let name = &*self[id].name;
        if self[id].kind != Kind::Gather {
            let message = format!("{name} is not a family, so it has no members and no axes");
            return Err(Error::new(ErrorCode::Usage, message));
        }
        let all = self.members_of(id).unwrap_or(0..0);
        let is_current = self.has_result(id);
        let listed: FxHashSet<String> = match self.stored(id).map(|record| record.detail.role) {
            _ if is_partial || is_current => FxHashSet::default(),
            Some(Role::Family { members }) => members.into_iter().collect(),
            _ => {
                let hint = format!("Run `rmake make {name}`, or read the members that are built with --partial.");
                return Err(Error::new(ErrorCode::NotBuilt, format!("{name} is not built")).hint(hint));
            }
        };
        let is_read = |&member: &Id| match &*self[member].name {
            name if is_partial => self.has_result(member) || !self.cache.has_failed(name),
            name => is_current || listed.contains(name),
        };
        let values = all.clone().filter(is_read).filter_map(|member| Some((member, self.value_of(member)?)));
        let (ids, parts): (Vec<_>, _) = values.unzip();
        let outdated = if is_partial { !ids.iter().all(|&id| self.has_result(id)) } else { self.is_outdated(id) };
        let selection = Selection { family: true, outdated, parts };

        let mut member_list =
            MemberList { total: all.len(), axes: Vec::new(), members: Vec::new(), items: Vec::new(), selection };
        let mut positions = FxHashMap::default();
        for member in ids {
            let picks = if has_axes { self.all_picks(member) } else { Default::default() };
            member_list.axes = picks.iter().map(|(axis, _)| &***axis).collect();
            let items =
                picks.iter().map(|&(_, pick)| *positions.entry(pick).or_insert_with(|| member_list.add(self, pick)));
            let items = items.collect();
            member_list.members.push((&self[member].name, items));
        }
        Ok(member_list)
    }

    fn has_result(&self, id: Id) -> bool {
        matches!(self[id].phase, Phase::Skipped | Phase::Recovered)
    }

    /// The value that a run would keep, or else the last that was stored, unless that may be for other parameters.
    fn value_of(&self, id: Id) -> Option<(String, ValueId)> {
        let name: &str = &self[id].name;
        if self.has_result(id) {
            let stored_as = self.renames.source(id).unwrap_or(name);
            return Some((stored_as.to_owned(), ValueId::of(self[id].head.as_ref()?.value.hash)));
        }
        let last = self.cache.head(name).filter(|_| self.options.params.iter().all(|param| !param.is_set))?;
        Some((name.to_owned(), ValueId::of(last.value.hash)))
    }
}

impl MemberList<'_> {
    fn add(&mut self, survey: &Survey, pick: Pick) -> usize {
        let parts = &mut self.selection.parts;
        self.items.push(match (encode(survey, pick, u64::MAX), pick.step()) {
            (Some(item), _) => ListedItem::Encoded(item),
            (None, source) => {
                let is_kept = |&id: &Id| survey.plan.options(survey[id].declaration).temporary != Some(true);
                ListedItem::Member(source.filter(is_kept).and_then(|id| survey.value_of(id)).map(|value| {
                    parts.push(value);
                    parts.len() - 1
                }))
            }
        });
        self.items.len() - 1
    }
}
