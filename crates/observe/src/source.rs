//! Code that runs beside the attempts and does not say for which of them it works: addons, a child process, a Worker.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::names::Names;
use crate::{Access, Kind, Observation};

type Reads = BTreeMap<Kind, Access>;

#[derive(Default)]
pub struct Source {
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    users: Vec<User>,
    /// What it read in a user's call, or because a user named it. It may have kept that, for a later user that names it too.
    asked_for: FxHashMap<PathBuf, Reads>,
    /// What it read of its own accord, such as its code and settings. Every later user depends on that.
    unasked: FxHashMap<PathBuf, Reads>,
    /// What it changed is its own state or somebody's output, and is not passed on as cached.
    changed: FxHashSet<PathBuf>,
    gaps: Vec<String>,
    /// Called once, when the last user leaves.
    on_idle: Option<Box<dyn FnOnce() + Send>>,
}

struct User {
    observation: Arc<Observation>,
    /// False for one that was not seen to call the source, but might have.
    is_calling: bool,
    names: Names,
    /// The paths that were used in its own calls for certain.
    touched: FxHashSet<PathBuf>,
}

impl Source {
    /// Makes `observation` a user until it ends. `texts` are among the arguments of its call.
    pub fn enter(self: &Arc<Self>, observation: &Arc<Observation>, texts: &[String]) {
        self.with_user(observation, |user| {
            user.is_calling = true;
            texts.iter().for_each(|text| user.names.add(text));
        });
    }

    /// Makes `observation` one that is charged with the reads that no user accounts for.
    pub fn stand_by(self: &Arc<Self>, observation: &Arc<Observation>) {
        self.with_user(observation, |_| {});
    }

    fn with_user(self: &Arc<Self>, observation: &Arc<Observation>, change: impl FnOnce(&mut User)) {
        let users = &mut self.state.lock().users;
        if let Some(user) = users.iter_mut().find(|user| user.is(observation)) {
            change(user);
        } else if observation.join(self.clone()) {
            let (names, touched) = Default::default();
            let mut user = User { observation: observation.clone(), is_calling: false, names, touched };
            change(&mut user);
            users.push(user);
        }
    }

    /// Notes an access that is known to be made for `caller`.
    pub fn note_for(&self, caller: &Observation, kind: Kind, path: PathBuf) {
        let mut state = self.state.lock();
        if let Some(user) = state.users.iter_mut().find(|user| user.is(caller)) {
            user.touched.insert(path.clone());
        }
        state.remember(kind, &path);
        drop(state);
        caller.add(kind, path);
    }

    /// Notes an access for the users that name or have touched the path, else for all that call, else for all.
    pub fn note(&self, kind: Kind, path: PathBuf) {
        let mut state = self.state.lock();
        state.remember(kind, &path);
        let those = |test: &dyn Fn(&User) -> bool| {
            let found: Vec<_> =
                state.users.iter().filter(|user| test(user)).map(|user| user.observation.clone()).collect();
            Some(found).filter(|found| !found.is_empty())
        };
        let charged = those(&|user| user.claims(&path))
            .or_else(|| those(&|user| user.is_calling))
            .or_else(|| those(&|_| !kind.is_change()));
        drop(state);
        for observation in charged.into_iter().flatten() {
            observation.add(kind, path.clone());
        }
    }

    /// Notes that some of its accesses cannot be seen.
    pub fn note_gap(&self, gap: &str) {
        let mut state = self.state.lock();
        if !state.gaps.iter().any(|known| known == gap) {
            state.gaps.push(gap.to_owned());
        }
        let users: Vec<_> = state.users.iter().map(|user| user.observation.clone()).collect();
        drop(state);
        users.iter().for_each(|observation| observation.note_gap(gap));
    }

    /// Has `then` called when no observation uses the source any more.
    pub fn when_idle(&self, then: impl FnOnce() + Send + 'static) {
        self.state.lock().on_idle = Some(Box::new(then));
    }

    pub(crate) fn leave(&self, observation: &Observation) {
        let mut state = self.state.lock();
        let Some(place) = state.users.iter().position(|user| user.is(observation)) else { return };
        let user = state.users.swap_remove(place);
        let on_idle = if state.users.is_empty() { state.on_idle.take() } else { None };
        let (cached, gaps) =
            if user.is_calling { (state.cached_for(&user), state.gaps.clone()) } else { Default::default() };
        drop(state);
        cached.iter().for_each(|access| observation.inherit(access));
        gaps.iter().for_each(|gap| observation.note_gap(gap));
        if let Some(then) = on_idle {
            then();
        }
    }
}

impl State {
    fn remember(&mut self, kind: Kind, path: &Path) {
        if kind.is_change() && kind != Kind::Update {
            self.asked_for.remove(path);
            self.unasked.remove(path);
            self.changed.insert(path.to_owned());
        } else if kind != Kind::Stat && !self.changed.contains(path) {
            let is_asked = self.users.iter().any(|user| user.claims(path)) || self.asked_for.contains_key(path);
            if is_asked || kind != Kind::Update {
                let reads = if is_asked { &mut self.asked_for } else { &mut self.unasked };
                reads.entry(path.to_owned()).or_default().insert(kind, Access::now(kind, path.to_owned()));
            }
        }
    }

    fn cached_for(&self, user: &User) -> Vec<Access> {
        let named = user.names.paths().filter_map(|path| self.asked_for.get_key_value(path));
        let cached = named.chain(&self.unasked).filter(|(path, _)| !user.touched.contains(*path));
        cached.flat_map(|(_, reads)| reads.values().cloned()).collect()
    }
}

impl User {
    fn claims(&self, path: &Path) -> bool {
        self.touched.contains(path) || self.names.covers(path)
    }

    fn is(&self, observation: &Observation) -> bool {
        std::ptr::eq(&*self.observation, observation)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::{Places, Role, Rules};

    fn user(source: &Arc<Source>, text: &str) -> Arc<Observation> {
        let rules = Rules::new(Places { root: "/p".into(), temporary: "/tmp".into(), ..Places::default() });
        let observation = Observation::new(Arc::new(rules), Role::Attempt);
        source.enter(&observation, &[text.to_owned()]);
        observation
    }

    fn paths(observation: &Observation) -> Vec<String> {
        observation.finish();
        let mut paths: Vec<_> =
            observation.with_seen(|seen| seen.accesses.iter().map(|each| each.path.display().to_string()).collect());
        paths.sort();
        paths
    }

    #[test]
    fn a_read_goes_to_those_that_name_or_touched_it_else_to_all() {
        let source = Arc::default();
        let (one, two) = (user(&source, "from '/p/1.csv'"), user(&source, "from a_view"));
        source.note_for(&two, Kind::Stat, "/p/2.csv".into());
        for path in ["/p/1.csv", "/p/2.csv", "/p/all.csv"] {
            source.note(Kind::Read, path.into());
        }
        assert_eq!(paths(&one), ["/p/1.csv", "/p/all.csv"]);
        assert_eq!(paths(&two), ["/p/2.csv", "/p/2.csv", "/p/all.csv"]);
    }

    #[test]
    fn a_later_user_inherits_what_it_names_and_what_nobody_named() {
        let source = Arc::default();
        let first = user(&source, "'/p/a.csv' '/p/b.csv'");
        for path in ["/p/a.csv", "/p/b.csv", "/p/settings", "/p/state"] {
            source.note(Kind::Read, path.into());
        }
        source.note(Kind::Replace, "/p/state".into());
        first.finish();
        assert_eq!(paths(&user(&source, "/p/b.csv")), ["/p/b.csv", "/p/settings"]);
    }
}
