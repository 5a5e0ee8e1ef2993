//! The types that cross to TypeScript. The build writes them to `ts/protocol/generated.ts`.

use ts_rs::{Config, TS};

use crate::query::{deps, graph, items, member_list, status, why};
use crate::run::{events, progress};

/// The text of the module.
pub fn typescript() -> String {
    let declarations = [
        declare::<rmake_store::Place>(),
        declare::<crate::error::Problem>(),
        declare::<crate::error::ErrorCode>(),
        declare::<rmake_store::Failure>(),
        declare::<crate::fingerprint::Reason>(),
        declare::<crate::plan::TargetOptions>(),
        declare::<crate::run::RunOptions>(),
        declare::<events::RunEvent>(),
        declare::<progress::Counts>(),
        declare::<progress::Running>(),
        declare::<progress::Progress>(),
        declare::<progress::Summary>(),
        declare::<status::Membership>(),
        declare::<status::Status>(),
        declare::<status::Outdated>(),
        declare::<status::Listed>(),
        declare::<status::ManifestRow>(),
        declare::<why::Why>(),
        declare::<deps::Deps>(),
        declare::<items::EncodedItem>(),
        declare::<member_list::ListedItem>(),
        declare::<member_list::MemberList>(),
        declare::<graph::GraphNode>(),
        declare::<graph::Graph>(),
        declare::<crate::schedule::predict::Prediction>(),
        declare::<rmake_store::Diagnosis>(),
        declare::<rmake_store::Timing>(),
        declare::<rmake_store::HistoryEntry>(),
        declare::<rmake_store::Collected>(),
        declare::<rmake_store::Verified>(),
        declare::<rmake_store::DiskUsage>(),
        declare::<crate::cache::Pushed>(),
        declare::<crate::run::Pulled>(),
        declare::<rmake_remote::Transferred>(),
    ];
    declarations.join("\n")
}

/// A plain object becomes an interface, which users can extend.
fn declare<T: TS>() -> String {
    let config = Config::new().with_large_int("number");
    let (docs, name, body) = (T::docs().unwrap_or_default(), T::ident(&config), T::inline(&config));
    let is_object = body.starts_with('{') && !body.contains("} & ") && !body.contains(", } | {");
    if is_object {
        format!("{docs}export interface {name} {body}\n")
    } else {
        format!("{docs}export type {name} = {body};\n")
    }
}
