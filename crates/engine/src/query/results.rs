//! Which stored results belong to the plan as it was loaded, and what a command would be given.

use std::fmt::Write;

use rmake_store::{Failure, LoggedParam, LoggedResult, Selection, Stored, ValueId};
use serde::Serialize;

use super::Survey;
use crate::error::{Error, ErrorCode, Result};
use crate::family::Pick;
use crate::graph::{Id, Kind, Phase};
use crate::runs::has_params;

/// Where an item of an axis comes from. `ts/project/prompt/results.ts` reads it.
#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Item<'a> {
    Literal(&'a str, u32, u32),
    Target(&'a str),
    /// In hex.
    Bytes(String),
}

#[derive(Serialize)]
pub struct Arguments<'a> {
    name: &'a str,
    declaration: &'a str,
    seed: u32,
    cores: u32,
    axes: Vec<(&'a str, Item<'a>)>,
    parts: Vec<&'a str>,
}

#[derive(Serialize)]
pub struct Move<'a> {
    from: &'a str,
    to: &'a str,
}

impl Survey<'_> {
    /// The results that a run would end with, if it would run nothing. Else those of the last run with these parameters.
    pub fn selection(&self, id: Id, name: &str) -> Result<Selection> {
        let family = self[id].kind == Kind::Gather && *self[id].name == *name;
        let has_result = |id: Id| matches!(self[id].phase, Phase::Skipped | Phase::Recovered);
        let part = |id: Id| {
            let name = self.renames.source(id).unwrap_or(&self[id].name);
            Some((name.to_owned(), ValueId::of(self[id].head.as_ref().filter(|_| has_result(id))?.value.hash)))
        };
        let steps = if self[id].kind == Kind::Gather { self.members_of(id) } else { Some(id..id + 1) };
        match steps.filter(|_| has_result(id)).and_then(|steps| steps.map(part).collect()) {
            Some(parts) => Ok(Selection { family, outdated: false, parts }),
            None => Ok(Selection { family, outdated: true, parts: self.logged_parts(name, family)? }),
        }
    }

    fn logged_parts(&self, name: &str, is_family: bool) -> Result<Vec<(String, ValueId)>> {
        let (params, renames) = (&self.options.params, self.store.renames()?);
        // A parameter that was added since has its fallback.
        let fits = |entry: &rmake_store::LogEntry| {
            let is_new = |param: &&LoggedParam| !param.is_set && entry.params.iter().all(|own| own.name != param.name);
            has_params(entry, &params.iter().filter(|param| !is_new(param)).cloned().collect::<Vec<_>>())
        };
        for (run, entry) in self.store.log()?.into_iter().filter(|(_, entry)| fits(entry)) {
            let covers = entry.end == rmake_store::RunEnd::Done
                && (entry.targets.is_empty() || entry.targets.iter().any(|it| it == name));
            let Some(lists) = entry.lists.filter(|_| covers || !is_family) else { continue };
            let mut results: Vec<LoggedResult> = self.store.list(&lists.results)?;
            results.iter_mut().for_each(|result| result.follow(&renames, run));
            results
                .retain(|result| if is_family { result.family.as_deref() == Some(name) } else { result.name == name });
            // A member that failed in a run which was done is one that its family leaves out.
            let parts: Vec<_> =
                results.into_iter().filter_map(|result| Some((result.name, result.state.value()?))).collect();
            if !parts.is_empty() {
                return Ok(parts);
            }
        }
        Err(Error::new(ErrorCode::NotBuilt, format!("{name} is not built for these parameters")))
    }

    /// For a family, those of a member that failed, or else of its first.
    pub fn arguments(&self, id: Id) -> Result<Arguments<'_>> {
        let mut members = self.members_of(id).unwrap_or(0..0);
        let failed = members.clone().find(|&member| self.cache.has_failed(&self[member].name));
        let Some(id) = (if self[id].kind.is_shown() { Some(id) } else { failed.or(members.next()) }) else {
            let message = format!("{} has no members yet", self[id].name);
            return Err(
                Error::new(ErrorCode::NotBuilt, message).hint("Run `rmake` to build what its axes are made from.")
            );
        };
        let axes = self.all_picks(id).into_iter().map(|(axis, pick)| Ok((&**axis, self.item(pick)?)));
        Ok(Arguments {
            name: &self[id].name,
            declaration: self.plan.name(self[id].declaration),
            seed: self.seed(id),
            cores: self.cores(id),
            axes: axes.collect::<Result<_>>()?,
            parts: self.parts(id).into_iter().map(|part| &*self[part].name).collect(),
        })
    }

    fn item(&self, pick: Pick) -> Result<Item<'_>> {
        Ok(match pick {
            Pick::Literal { family, axis, index } => Item::Literal(self.plan.name(family), axis, index),
            Pick::Member(source) => Item::Target(&self[source].name),
            Pick::Row { slicer, index } => {
                let (items, row) = (self.families.items(slicer), self.row(slicer, index));
                let item = Stored { hash: row.hash, size: row.size, inline: Vec::new() };
                let mut hex = String::new();
                self.values
                    .item(&items.stored, items.offset(row), &item)?
                    .iter()
                    .for_each(|byte| _ = write!(hex, "{byte:02x}"));
                Item::Bytes(hex)
            }
        })
    }

    /// Each member, with the error of its last attempt if that failed.
    pub fn member_outcomes(&self, id: Id) -> Result<Vec<(&str, Option<Failure>)>> {
        let names = self.members_of(id).into_iter().flatten().map(|member| &*self[member].name);
        names.map(|name| Ok((name, self.store.failure(name)?.map(|failed| failed.error)))).collect()
    }

    pub fn moved(&self) -> Vec<Move<'_>> {
        self.renames.moved().iter().map(|(to, from)| Move { from, to }).collect()
    }
}
