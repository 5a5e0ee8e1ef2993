//! Gathers what results consist of, and sends them to the remote.

use std::sync::Arc;

use rmake_remote::{Offer, Result, Sent, Source};
use rmake_store::{FactKind, INLINE_LIMIT, Listing, Record, Role, Stored};
use serde::Serialize;
use ts_rs::TS;

use super::Storage;
use crate::files::MISSING;

/// Why a result stays here.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Withholding {
    Share,
    Effect,
    Unobserved,
    InPlace,
    Outside,
    Secret,
    Path,
    Outdated,
    Missing,
}

#[derive(Clone, Serialize, TS)]
pub struct Withheld {
    name: Arc<str>,
    #[ts(inline)]
    reason: Withholding,
}

/// What `push` did.
#[derive(Clone, Default, Serialize, TS)]
pub struct Pushed {
    /// How many results were sent.
    pushed: u64,
    /// How many the remote already had.
    present: u64,
    /// The results that stay here.
    #[ts(inline)]
    withheld: Vec<Withheld>,
    /// How many bytes were sent.
    bytes: u64,
}

/// A step as `push` finds it.
pub struct Pushable {
    pub name: Arc<str>,
    pub record: std::result::Result<Record, Withholding>,
    pub is_temporary: bool,
}

impl Storage {
    pub fn push(&self, address: &str, steps: Vec<Pushable>) -> Result<Pushed> {
        let (remote, mut result, mut offers) = (self.remote(address)?, Pushed::default(), Vec::new());
        for Pushable { name, record, is_temporary } in steps {
            let is_shown = !record.as_ref().is_ok_and(|record| record.detail.role == Role::Internal);
            match record.and_then(|record| self.offer(&name, record, is_temporary)) {
                Ok(offer) => offers.push(offer),
                Err(reason) => result.withheld.extend(is_shown.then_some(Withheld { name, reason })),
            }
        }
        let sent = remote.push(&self.store, &offers)?;
        for (offer, sent) in offers.iter().zip(sent).filter(|(offer, _)| offer.record.detail.role != Role::Internal) {
            match sent {
                Sent::Pushed => result.pushed += 1,
                Sent::AlreadyThere => result.present += 1,
                Sent::Incomplete => {
                    result.withheld.push(Withheld { name: offer.name.as_str().into(), reason: Withholding::Missing })
                }
            }
        }
        Ok(Pushed { bytes: self.progress().counts().bytes, ..result })
    }

    fn offer(&self, name: &str, record: Record, is_temporary: bool) -> std::result::Result<Offer, Withholding> {
        let in_store = |value: &Stored| self.store.has_value(value).unwrap_or(false).then_some(Source::Store);
        let (mut listings, mut files) = (Vec::new(), Vec::new());
        for output in &record.head.outputs {
            let (path, is_intact) = (self.path_of(output), self.hash_of(output) == Some(output.hash));
            let listing = match self.store.listing(output) {
                _ if output.hash == MISSING || output.kind == FactKind::Appended => Listing::default(),
                Ok(Some(listing)) => listing,
                _ => is_intact.then(|| Listing::scan(&path).ok()).flatten().ok_or(Withholding::Missing)?,
            };
            if output.kind != FactKind::Appended && !self.is_shareable(name, output, &listing) {
                return Err(Withholding::Outside);
            }
            for (item, content) in listing.files().filter(|(_, content)| content.size > INLINE_LIMIT) {
                files.push((
                    content.clone(),
                    in_store(content).or_else(|| is_intact.then(|| Source::File(item.place(&path)))),
                ));
            }
            listings.push(listing);
        }
        let value = Some(&record.head.value).filter(|value| value.size > INLINE_LIMIT && !is_temporary);
        let value = value.map(|value| (value.clone(), in_store(value)));
        Ok(Offer { name: name.into(), record, listings, value, files })
    }
}
