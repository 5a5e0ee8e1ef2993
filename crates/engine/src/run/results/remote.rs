//! What a run knows of the remote, and what `push` and `pull` add to a run.

use std::sync::Arc;

use rmake_remote::Catalog;
use rmake_store::{Fact, FactKind, Location, Record};
use rustc_hash::FxHashSet;
use serde::Serialize;
use ts_rs::TS;

use crate::cache::{Pushable, Pushed, Withholding, leaks};
use crate::error::{Error, ErrorCode, Result};
use crate::files::shown_key;
use crate::fingerprint::ReasonKind;
use crate::graph::{Id, Kind, Phase};
use crate::run::events::Event;
use crate::run::options::Purpose;
use crate::run::results::restore::appends_to_output;
use crate::run::{Coordinator, Run};

/// A variable's text counts as a secret in a URL from this length on. Shorter ones are there by chance.
const SECRET_LENGTH: usize = 8;

/// What `pull` did.
#[derive(Serialize, TS)]
pub struct Pulled {
    /// The targets whose results came from the remote.
    fetched: Vec<Arc<str>>,
    /// Those that are left to build.
    missing: Vec<Arc<str>>,
    /// How many bytes were fetched.
    bytes: u64,
}

#[derive(Default)]
pub struct Sharing {
    address: Option<Arc<str>>,
    catalog: Option<Arc<Catalog>>,
    /// The steps that wait for the catalog.
    waiting: Vec<Id>,
    /// The objects that earlier runs found damaged.
    lost: FxHashSet<[u8; 32]>,
    taken: FxHashSet<Id>,
    /// The first thing that went wrong. A run tells only of that.
    failure: Option<Error>,
    /// No further request is made.
    is_down: bool,
    has_begun_push: bool,
    pushed: Pushed,
}

impl Sharing {
    /// `is_down` is what an earlier pass found.
    pub fn new(address: Option<&str>, lost: FxHashSet<[u8; 32]>, is_down: bool) -> Self {
        Self { address: address.map(Arc::from), lost, is_down, ..Self::default() }
    }

    pub fn is_lost(&self, location: &Location) -> bool {
        self.lost.contains(&location.object)
    }

    pub fn is_down(&self) -> bool {
        self.is_down
    }

    /// The run's remote, or else the one that a value came from. Any copy of a remote has the same objects.
    pub fn address_or(&self, recorded: &Arc<str>) -> Arc<str> {
        self.address.as_ref().unwrap_or(recorded).clone()
    }

    pub fn note_taken(&mut self, id: Id) {
        self.taken.insert(id);
    }

    /// Whether the step's result is from the remote, or in a survey would be.
    pub fn is_taken(&self, id: Id) -> bool {
        self.taken.contains(&id)
    }
}

/// An error of the remote at `address`, as users see it.
pub fn remote_error(address: &str, error: rmake_remote::Error) -> Error {
    let (code, message) = match &error {
        rmake_remote::Error::Local(error) => (error.code(), error.to_string()),
        rmake_remote::Error::Interrupted => (ErrorCode::Interrupted, "Interrupted.".into()),
        _ => (ErrorCode::Remote, format!("Cannot use the remote {}: {error}.", shown_key(address))),
    };
    Error { hint: error.hint(), kind: Some("remote"), ..Error::new(code, message) }
}

impl Coordinator {
    pub(in crate::run) fn may_take_shared(&self, id: Id) -> bool {
        let Sharing { address, is_down, .. } = &self.sharing;
        let is_demanded = || self.graph[id].kind.is_shown() && self.present().may_be_demanded(id);
        address.is_some() && !is_down && self.options.recover && self.option_withholds(id).is_none() && !is_demanded()
    }

    /// The remote and its records. `None` if the step now waits for them.
    pub(in crate::run) fn catalog(&mut self, id: Id) -> Option<(Arc<str>, Arc<Catalog>)> {
        let address = self.sharing.address.clone()?;
        if let Some(catalog) = &self.sharing.catalog {
            return Some((address, catalog.clone()));
        }
        self.graph.pause(id, 1);
        self.sharing.waiting.push(id);
        if self.sharing.waiting.len() == 1 {
            let from = address.clone();
            self.background.start(
                move |storage| storage.remote(&from)?.catalog(),
                move |this, catalog| {
                    this.sharing.is_down |= catalog.is_err();
                    let error = catalog.as_ref().map_or_else(|error| Some(error.clone()), Catalog::damage);
                    error.into_iter().for_each(|error| this.remote_failed(&address, error));
                    this.sharing.catalog = Some(Arc::new(catalog.unwrap_or_default()));
                    std::mem::take(&mut this.sharing.waiting).into_iter().for_each(|id| this.graph.wake(id));
                },
            );
        }
        None
    }

    /// A run goes on without what the remote failed to give, and says so once. A `pull` fails at its end.
    pub(in crate::run) fn remote_failed(&mut self, address: &str, error: rmake_remote::Error) {
        use rmake_remote::Error::{Interrupted, Unavailable};
        self.sharing.is_down |= matches!(error, Unavailable(_));
        if self.sharing.failure.is_some() || matches!(error, Interrupted) {
            return;
        }
        let error = self.sharing.failure.insert(remote_error(address, error)).clone();
        if self.options.purpose != Purpose::Pull && self.events.is_first_of("remote") {
            let message = format!("{} What it would have given is built here.", error.message);
            self.events.emit(Event::Warning { problem: &Error { message, ..error }.into_warning() });
        }
    }

    fn option_withholds(&self, id: Id) -> Option<Withholding> {
        let options = self.plan.options(self.graph[id].declaration);
        let effect = (options.effect == Some(true)).then_some(Withholding::Effect);
        (options.share == Some(false)).then_some(Withholding::Share).or(effect)
    }

    /// The step's stored record, or why it stays here.
    fn pushable(&self, id: Id) -> std::result::Result<Record, Withholding> {
        self.option_withholds(id).map_or(Ok(()), Err)?;
        // A target that runs every time has no more current result than its last.
        let is_outdated =
            self.fingerprints.reasons(id).iter().any(|it| it.is_certain && it.kind != ReasonKind::Condition);
        let mut record =
            self.cache.record(&self.graph[id].name).filter(|_| !is_outdated).ok_or(Withholding::Outdated)?;
        let (present, head) = (self.present(), &record.head);
        let is_observed = head.is_fully_observed() && !(self.graph[id].kind.is_shown() && self.cache.is_released(id));
        match () {
            _ if !present.is_repeatable(id, head) || appends_to_output(head) => return Err(Withholding::InPlace),
            _ if !is_observed && !present.has_own_key(id) => return Err(Withholding::Unobserved),
            _ if leaks(&head.observed) || head.observed.iter().any(|fact| self.shows_secret(fact)) => {
                return Err(Withholding::Secret);
            }
            _ if head.observed.iter().any(|fact| fact.kind == FactKind::ValueFile) => return Err(Withholding::Path),
            _ => {}
        }
        // A reader cannot know that a cache counts for nothing. It does know that of a log.
        let counts = |fact: &Fact| fact.kind == FactKind::Appended || !self.is_ignored(fact);
        record.head.observed.retain(counts);
        record.head.outputs.retain(counts);
        Ok(record)
    }

    /// Whether a fact is about a URL that needs a secret, or has a variable's text in its login or its query.
    fn shows_secret(&self, Fact { name, .. }: &Fact) -> bool {
        let Some((_, rest)) = name.split_once("://").filter(|_| rmake_hash::is_url(name)) else { return false };
        let login = rest.split(['/', '?']).next().and_then(|host| host.rsplit_once('@')).map_or("", |(login, _)| login);
        let query = rest.split_once('?').map_or("", |(_, query)| query);
        let is_shown = |text: &String| text.len() >= SECRET_LENGTH && (login.contains(text) || query.contains(text));
        crate::secrets::is_in_key(name) || self.plan.env.values().any(is_shown)
    }

    /// In a `push`: sends the results once every step is decided.
    pub(in crate::run) fn push_when_decided(&mut self) {
        if self.options.purpose != Purpose::Push
            || self.sharing.has_begun_push
            || self.schedule.is_stopping()
            || !self.is_over()
        {
            return;
        }
        self.sharing.has_begun_push = true;
        let wanted = self.plan.order.iter().flat_map(|&id| {
            let family = self.plan.get(id).shape.as_ref().map(|_| self.families.slicers_of(id));
            family.into_iter().flatten().chain(self.families.members(id).into_iter().flatten()).chain([id])
        });
        let goes = |&id: &Id| match self.graph[id].kind {
            _ if self.graph[id].phase == Phase::Idle => false,
            // The items of an axis are a copy of their array, so they go only if that does.
            Kind::Slicer(_) => self.members().parts(id).into_iter().chain([id]).all(|it| self.pushable(it).is_ok()),
            kind => kind.is_shown(),
        };
        let step = |id: Id| Pushable {
            name: self.graph[id].name.clone(),
            record: self.pushable(id),
            is_temporary: self.graph[id].kind.is_shown() && self.plan.is_temporary(self.graph[id].declaration),
        };
        let (steps, address) =
            (wanted.filter(goes).map(step).collect(), self.sharing.address.clone().unwrap_or_default());
        self.background.start(
            move |storage| storage.push(&address, steps).map_err(|error| remote_error(&address, error)),
            |this, outcome| match outcome {
                Ok(pushed) => this.sharing.pushed = pushed,
                Err(error) => this.abort(error),
            },
        );
    }

    pub(crate) fn sharing(&self) -> &Sharing {
        &self.sharing
    }

    pub(crate) fn pushed(&self) -> &Pushed {
        &self.sharing.pushed
    }

    pub(crate) fn pulled(&self, bytes: u64) -> Result<Pulled> {
        self.sharing.failure.clone().map_or(Ok(()), Err)?;
        let names = |is_wanted: &dyn Fn(Id) -> bool| {
            self.graph.ids().filter(|&id| is_wanted(id)).map(|id| self.graph[id].name.clone()).collect()
        };
        let is_left = |id: Id| match self.graph[id].kind {
            Kind::Gather => self.families.members(id).is_none(),
            kind => kind.is_shown(),
        };
        let missing = names(&|id| self.graph[id].is_stale() && is_left(id));
        Ok(Pulled { fetched: names(&|id| self.sharing.is_taken(id)), missing, bytes })
    }
}

impl Run {
    /// How far the transfers to and from the remote have come.
    pub fn transferred(&self) -> rmake_remote::Transferred {
        self.storage.progress().counts()
    }
}
