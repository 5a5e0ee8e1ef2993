//! Moves results from one name to another.

use std::collections::{BTreeMap, BTreeSet};

use crate::codec::decode;
use crate::history::Past;
use crate::keys::{HISTORY, history_prefix};
use crate::{Batch, FactKind, Head, NamelessKey, Record, Result, Role, Run, Store};

/// All the results of one name.
pub struct Results {
    pub name: String,
    pub current: Option<Record>,
    past: Vec<Past>,
}

impl Results {
    /// The current one, then the others from the latest.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.current.iter().chain(self.past.iter().map(|past| &past.record))
    }
}

impl Batch {
    /// Makes these results the history of `name`, which is a member of `family`. Their old name keeps nothing.
    /// `run` is the first run to have the new name.
    pub fn carry(&mut self, results: &Results, name: &str, family: Option<&str>, run: u32) {
        let Results { name: old, current, past } = results;
        self.remove_record(old);
        self.remove_failure(old);
        self.remove_due(old);
        self.put_rename(run, old, name);
        past.iter().for_each(|past| self.remove(HISTORY, &past.key(old)));
        for mut past in past.iter().cloned().chain(current.clone().map(Past::now)) {
            past.record.detail.role = Role::of(family);
            self.put_past(name, &past);
        }
    }
}

impl Role {
    /// Of a target, or of a member of `family`.
    pub fn of(family: Option<&str>) -> Self {
        family.map_or(Self::Target, |family| Self::Member { family: family.into() })
    }

    /// Reads an encoded record as far as its role.
    pub fn of_record(bytes: &[u8]) -> Option<Self> {
        decode::<(Head, Self)>(bytes).ok().map(|(_, role)| role)
    }
}

impl Store {
    pub fn results(&self, name: &str) -> Result<Results> {
        Ok(Results { name: name.into(), current: self.record(name)?, past: self.past(name)? })
    }

    /// The nameless keys in the history of `name`.
    pub fn past_keys(&self, name: &str) -> Result<Vec<NamelessKey>> {
        let mut keys = Vec::new();
        self.database.scan(HISTORY, &history_prefix(name), |_, bytes| {
            keys.extend(NamelessKey::of_record(bytes));
            Ok(())
        })?;
        Ok(keys)
    }

    /// Whether the results of `name` are a family's. `None` if it has none, or is a member.
    pub fn is_family(&self, name: &str) -> Result<Option<bool>> {
        Ok(match self.latest(name)?.map(|record| record.detail.role) {
            Some(Role::Target) => Some(false),
            Some(Role::Family { .. }) => Some(true),
            Some(_) => None,
            None => (self.with_members(&[name.into()])?.len() > 1).then_some(true),
        })
    }

    /// Gives the results and history of the target or family `old` to `new`, whose own results become past ones.
    /// Members that are named after its members move too. `renew` may amend each record, given its old name and
    /// its new. Gives each old name with its new.
    pub fn rename(
        &self,
        old: &str,
        new: &str,
        renew: impl Fn(&mut Record, &str, &str),
    ) -> Result<BTreeMap<String, String>> {
        let renamed = |name: String| Some((name.clone(), format!("{new}{}", name.strip_prefix(old)?)));
        let mut names: BTreeMap<_, _> = self.with_members(&[old.into()])?.into_iter().filter_map(renamed).collect();
        self.add_followers(&mut names)?;
        let (mut batch, run) = (Batch::default(), self.next_run()?);
        // The rename takes a number of its own, which orders it among runs and other renames.
        batch.put_run(run, &Run::default());
        let (mut currents, mut followers) = (Vec::new(), BTreeSet::new());
        let rename_all = |members: &mut Vec<String>| {
            members.iter_mut().for_each(|member| *member = names.get(member).unwrap_or(member).clone());
        };
        for (from, to) in &names {
            let mut results = self.results(from)?;
            let past = results.past.iter_mut().map(|past| &mut past.record);
            results.current.iter_mut().chain(past).for_each(|record| renew(record, from, to));
            let family = match results.records().next().map(|record| &record.detail.role) {
                Some(Role::Member { family }) => Some(if family == old { new.into() } else { family.clone() }),
                _ => None,
            };
            followers.extend(family.clone().filter(|family| family != new));
            let mut current = results.current.clone();
            match current.as_mut().map(|record| &mut record.detail.role) {
                Some(Role::Family { members }) => {
                    rename_all(members);
                    batch.carry(&Results { current: None, ..results }, to, None, run);
                }
                role => {
                    role.into_iter().for_each(|role| *role = Role::of(family.as_deref()));
                    batch.carry(&results, to, family.as_deref(), run);
                }
            }
            currents.extend(current.map(|record| (to, record)));
        }
        // One member's new name may be another's old one, so all are removed before any is put.
        for (name, record) in currents {
            let is_own = |own: &Record| !names.contains_key(name) && !matches!(own.detail.role, Role::Family { .. });
            self.record(name)?.filter(is_own).iter().for_each(|own| batch.archive(name, &own.encode()));
            batch.put_record(name, &record.encode());
            batch.remove_failure(name);
        }
        for family in followers {
            let Some(mut record) = self.record(&family)? else { continue };
            if let Role::Family { members } = &mut record.detail.role {
                rename_all(members);
                batch.put_record(&family, &record.encode());
            }
        }
        self.write(batch)?;
        Ok(names)
    }

    /// A member over a family has the name of that family's member in its own, as `score_fit_a` has `fit_a`.
    fn add_followers(&self, names: &mut BTreeMap<String, String>) -> Result<()> {
        let mut members = Vec::new();
        for (name, bytes) in self.records()?.iter().filter(|(name, _)| !names.contains_key(*name)) {
            let detail = Record::decode(bytes)?.detail;
            let Role::Member { family } = detail.role else { continue };
            let sources = detail.known.into_iter().filter(|fact| fact.kind == FactKind::Target).map(|fact| fact.name);
            let sources: Vec<_> = sources.filter(|source| name.contains(&format!("_{source}"))).collect();
            members.extend((!sources.is_empty()).then(|| (name.to_owned(), family.len(), sources)));
        }
        // A source's name is part of its follower's, so it is shorter.
        members.sort_by_key(|(name, ..)| name.len());
        for (name, family, sources) in members {
            let (family, mut ids) = (&name[..family], format!("{}_", &name[family..]));
            for (from, to) in sources.iter().filter_map(|source| names.get_key_value(source)) {
                ids = ids.replacen(&format!("_{from}_"), &format!("_{to}_"), 1);
            }
            let renamed = format!("{family}{}", &ids[..ids.len() - 1]);
            if renamed != name {
                names.insert(name, renamed);
            }
        }
        Ok(())
    }
}
