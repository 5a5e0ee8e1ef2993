//! `graph`: targets, functions and files, with their edges.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use rmake_store::time;
use rmake_store::{Fact, FactKind, Failure, Place};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Survey;
use super::items::{EncodedItem, ItemList};
use super::status::{Membership, Status};
use crate::error::Result;
use crate::files::shown_read;
use crate::fingerprint::{Reason, ReasonKind};
use crate::graph::{Id, Kind};
use crate::mix::short;
use crate::plan::capture::{Ref, kind};

/// A folder is drawn in place of more files than this that one node uses in it.
const FILES_OF_A_FOLDER: usize = 20;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct GraphOptions {
    targets_only: bool,
    names: Vec<String>,
    direction: Option<String>,
    depth: Option<usize>,
    max_members: Option<usize>,
}

/// A node of the plan's graph.
#[derive(Default, Serialize, TS)]
#[ts(optional_fields)]
pub struct GraphNode<'a> {
    /// Unique: the kind, a colon and more.
    id: String,
    #[ts(type = r#""target" | "family" | "function" | "file""#)]
    kind: &'static str,
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<Status>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<Place>")]
    place: Option<Cow<'a, Place>>,
    /// Absent on members, which share their family's.
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reasons: Option<Vec<Reason>>,
    /// Why it failed when it last ran. A family has that of its first failed member.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Failure>,
    /// This function or file, or this target's own code, differs from what a result was made with.
    #[serde(skip_serializing_if = "Option::is_none")]
    edited: Option<bool>,
    /// A unified diff of an edited function or file. That of a command is on its reason.
    #[serde(skip_serializing_if = "Option::is_none")]
    diff: Option<String>,
    /// On a report: the path of its source, whose text is the `code`.
    #[serde(skip_serializing_if = "Option::is_none")]
    report: Option<&'a str>,
    /// On a member: a short text for each item that `axes` has only by its id.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional, type = "Record<string, string>")]
    items: Option<BTreeMap<&'a str, usize>>,
    /// On a family: its known members by status.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional, type = "Partial<Record<Status, number>>")]
    members: Option<BTreeMap<Status, usize>>,
    #[serde(flatten)]
    membership: Membership<'a>,
}

#[derive(Serialize, TS)]
struct Edge {
    from: String,
    to: String,
}

/// Edges run from what is needed to what needs it. A member has edges from its own items only, and none to its family.
#[derive(Serialize, TS)]
pub struct Graph<'a> {
    nodes: Vec<GraphNode<'a>>,
    #[ts(inline)]
    edges: Vec<Edge>,
    /// What the positions in the nodes' `items` refer to, until a worker has put texts in their place.
    #[serde(rename = "encodedItems")]
    #[ts(skip)]
    encoded_items: Vec<EncodedItem>,
}

/// The label of the edge from a report's command to its compiled code.
const REPORT_CODE: &str = "the report";

struct Builder<'a> {
    survey: &'a Survey<'a>,
    nodes: Vec<GraphNode<'a>>,
    index: FxHashMap<String, usize>,
    steps: FxHashMap<Id, usize>,
    edges: BTreeSet<(usize, usize)>,
    walked: FxHashSet<(Ref, usize)>,
    items: ItemList,
}

impl<'a> Builder<'a> {
    fn add(&mut self, node: GraphNode<'a>) -> usize {
        *self.index.entry(node.id.clone()).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    fn link(&mut self, from: Option<usize>, to: usize) {
        self.edges.extend(from.filter(|from| *from != to).map(|from| (from, to)));
    }

    /// A step's own node, else its family's.
    fn step(&self, id: Id) -> Option<usize> {
        self.steps.get(&id).or(self.steps.get(&self.survey[id].declaration)).copied()
    }

    fn add_step(&mut self, id: Id, members: &[Id]) {
        let (survey, step) = (self.survey, &self.survey[id]);
        let kind = if step.kind == Kind::Gather { "family" } else { "target" };
        let site = survey.plan.capture.site(survey.code(id).0).filter(|_| step.declaration == id);
        let heads =
            || members.iter().chain(step.kind.is_shown().then_some(&id)).filter_map(|&id| survey[id].head.as_deref());
        let mut statuses = BTreeMap::new();
        members.iter().for_each(|&member| *statuses.entry(survey.status(member)).or_default() += 1);
        let reasons = [id].iter().chain(members).map(|&id| survey.reasons(id)).find(|reasons| !reasons.is_empty());
        let (is_member, report) = (step.declaration != id, self.report_source(id));
        // A member's diffs are its family's, and a report's are on its source.
        let has_diffs = |reason: &Reason| !is_member && report.is_none() && reason.kind != ReasonKind::Function;
        let shown = |reason: &Reason| if has_diffs(reason) { survey.with_diff(reason) } else { reason.clone() };
        let is_own_edit = |reason: &Reason| matches!(reason.kind, ReasonKind::Command | ReasonKind::Variable);
        let failed = [id].iter().chain(members).copied().find(|&id| survey.cache.has_failed(&survey[id].name));
        let failure = failed
            .filter(|&id| survey.status(id) == Status::Failed)
            .and_then(|id| survey.store.failure(&survey[id].name).ok()?);
        let items = is_member.then(|| self.items.add(survey, id)).filter(|items| !items.is_empty());
        let in_source = report.map(|file| Cow::Owned(Place { file: file.into(), line: 1, column: 1 }));
        let is_generated =
            |reason: &&Reason| reason.kind == ReasonKind::Function && reason.subject == "report" && report.is_some();
        let node = self.add(GraphNode {
            id: format!("{kind}:{}", step.name),
            kind,
            name: &step.name,
            status: Some(survey.status(id)),
            place: in_source.or(site.and_then(|site| site.place.as_ref()).map(Cow::Borrowed)),
            code: site.map(|site| &*site.source),
            seconds: heads().map(|head| head.seconds).reduce(|a, b| a + b).map(time::seconds),
            size: heads().map(|head| head.value.size).reduce(|a, b| a + b),
            reasons: reasons.map(|reasons| reasons.iter().filter(|reason| !is_generated(reason)).map(shown).collect()),
            error: failure.map(|failed| failed.error),
            edited: (!is_member && reasons.is_some_and(|reasons| reasons.iter().any(is_own_edit))).then_some(true),
            diff: None,
            report: report.filter(|_| !is_member),
            items,
            members: (step.kind == Kind::Gather).then_some(statuses),
            membership: survey.membership(id),
        });
        self.steps.insert(id, node);
    }

    fn report_source(&self, id: Id) -> Option<&'a str> {
        let capture = &self.survey.plan.capture;
        let command = self.survey.code(id).0;
        let mut edges = capture.edges(command).peekable();
        edges.peek().filter(|(label, _)| *label == REPORT_CODE && capture.kind(command) == kind::VALUE)?;
        edges.find(|(_, to)| capture.kind(*to) == kind::INPUT).map(|(_, to)| capture.name(to))
    }

    fn function_id(&self, at: Ref) -> String {
        let capture = &self.survey.plan.capture;
        format!("function:{}#{}", capture.name(at), short(capture.own(at)))
    }

    /// Marks the functions and files that a step's reasons name.
    fn mark_edits(&mut self, id: Id) {
        for reason in self.survey.reasons(id).iter().filter(|reason| reason.is_certain) {
            let key = match (reason.kind, reason.edit) {
                (ReasonKind::Function, Some((_, code))) => self.function_id(code),
                (ReasonKind::File | ReasonKind::Output, _) => format!("file:{}", reason.subject),
                _ => continue,
            };
            let Some(node) = self.index.get(&key).map(|&at| &mut self.nodes[at]) else { continue };
            if node.edited.replace(true).is_none() {
                node.diff = self.survey.code_diff(reason).or_else(|| self.survey.file_diff(id, &reason.subject));
            }
        }
    }

    fn file(&mut self, key: &'a str) -> usize {
        self.add(GraphNode { id: format!("file:{key}"), kind: "file", name: key, ..GraphNode::default() })
    }

    /// Links what the roots lead to. Data and anonymous functions are looked through.
    fn add_code(&mut self, target: usize, roots: Vec<(Ref, bool)>) {
        let capture = &self.survey.plan.capture;
        let mut stack: Vec<_> = roots.into_iter().map(|(root, is_command)| (root, target, is_command)).collect();
        while let Some((at, user, is_command)) = stack.pop() {
            if let Some(declaration) = at.declaration() {
                self.link(self.step(declaration), user);
            }
            if !(capture.is_explained(at) || capture.reaches(at)) || !self.walked.insert((at, user)) {
                continue;
            }
            let mut below = user;
            match (capture.kind(at), capture.site(at)) {
                (kind::INPUT, Some(site)) => {
                    let file = self.file(&site.name);
                    self.link(Some(file), user);
                }
                (kind::CODE, Some(site)) if !is_command && !site.name.is_empty() => {
                    let id = self.function_id(at);
                    let (place, code) = (site.place.as_ref().map(Cow::Borrowed), Some(&*site.source));
                    below = self.add(GraphNode {
                        id,
                        kind: "function",
                        name: &site.name,
                        place,
                        code,
                        ..GraphNode::default()
                    });
                    self.link(Some(below), user);
                }
                _ => {}
            }
            stack.extend(capture.edges(at).map(|(label, to)| (to, below, is_command && label == REPORT_CODE)));
        }
    }

    fn add_edges(&mut self, id: u32, members: &[Id], targets_only: bool) {
        let (survey, node) = (self.survey, self.steps[&id]);
        let declared = survey.plan.get(id);
        let shaped = declared.shape.iter().flat_map(|shape| &shape.needs);
        let others = if targets_only {
            [&declared.reach.targets[..], &declared.after, survey.file_order(id)]
        } else {
            [&survey.plan.trigger_reach(id).targets, &[][..], &[]]
        };
        shaped.chain(others.into_iter().flatten()).for_each(|&need| self.link(self.step(need), node));
        for &member in members {
            let Some(&to) = self.steps.get(&member) else { continue };
            let own = survey.own_picks(member);
            let items = own
                .iter()
                .filter_map(|(_, pick)| survey.literal(*pick))
                .flat_map(|item| item.reach.targets.iter().copied());
            let picked = own.iter().filter_map(|(_, pick)| pick.step());
            let picked = picked.map(|from| if survey[from].kind.is_shown() { from } else { survey.parts(from)[0] });
            items.chain(picked).chain(survey.parts(member)).for_each(|from| self.link(self.step(from), to));
        }
        if !targets_only {
            self.add_code(
                node,
                survey.plan.roots(id).iter().enumerate().map(|(at, (_, root))| (*root, at == 0)).collect(),
            );
            self.add_files(id, members);
        }
    }

    fn add_files(&mut self, id: u32, members: &[Id]) {
        let (survey, node) = (self.survey, self.steps[&id]);
        for output in survey.plan.reaches(id).flat_map(|reach| reach.outputs()) {
            let file = self.file(&output.key);
            self.link(Some(node), file);
        }
        // By the node that uses them, whether it writes them, and their folder.
        let mut files = BTreeMap::<(usize, bool, &str), BTreeSet<&str>>::new();
        for &step in [id].iter().chain(members) {
            let (Some(node), Some(head)) = (self.step(step), &survey[step].head) else { continue };
            let is_output = |fact: &&Fact| matches!(fact.kind, FactKind::Output | FactKind::Made | FactKind::Changed);
            let writes = head.outputs.iter().filter(is_output).map(|fact| (true, &*fact.name));
            for (is_written, path) in
                head.observed.iter().filter_map(shown_read).map(|path| (false, path)).chain(writes)
            {
                let folder = path.rsplit_once('/').map_or(".", |(folder, _)| folder);
                files.entry((node, is_written, folder)).or_default().insert(path);
            }
        }
        for ((node, is_written, folder), paths) in files {
            for path in if paths.len() > FILES_OF_A_FOLDER { [folder].into() } else { paths } {
                let file = self.file(path);
                if is_written { self.link(Some(node), file) } else { self.link(Some(file), node) }
            }
        }
    }

    /// The nodes within `depth` edges of the named ones. A family and its members are kept together.
    fn neighbourhood(&self, options: &GraphOptions) -> Result<Vec<bool>> {
        let (mut kept, mut starts) = (vec![options.names.is_empty(); self.nodes.len()], Vec::new());
        for name in &options.names {
            let is_named = |at: &usize| self.nodes[*at].name == name || self.nodes[*at].membership.family == Some(name);
            let named: Vec<_> = (0..self.nodes.len()).filter(is_named).collect();
            starts.extend(if named.is_empty() {
                self.step(self.survey.find(name)?).into_iter().collect()
            } else {
                named
            });
        }
        for (opposite, is_upstream) in [("downstream", true), ("upstream", false)] {
            if starts.is_empty() || options.direction.as_deref() == Some(opposite) {
                continue;
            }
            let mut next = FxHashMap::<usize, Vec<usize>>::default();
            for &(from, to) in &self.edges {
                let (from, to) = if is_upstream { (to, from) } else { (from, to) };
                next.entry(from).or_default().push(to);
            }
            let (mut seen, mut front): (FxHashSet<_>, _) = (starts.iter().copied().collect(), starts.clone());
            for _ in 0..options.depth.unwrap_or(usize::MAX) {
                front = front
                    .iter()
                    .filter_map(|at| next.get(at))
                    .flatten()
                    .copied()
                    .filter(|to| seen.insert(*to))
                    .collect();
                if front.is_empty() {
                    break;
                }
            }
            seen.into_iter().for_each(|at| kept[at] = true);
        }
        for (&id, &at) in &self.steps {
            kept[self.steps[&self.survey[id].declaration]] |= kept[at];
        }
        Ok(kept)
    }
}

impl Survey<'_> {
    pub fn drawing(&self, options: &GraphOptions) -> Result<Graph<'_>> {
        let (nodes, edges) = (Vec::new(), BTreeSet::new());
        let mut builder = Builder {
            survey: self,
            nodes,
            index: Default::default(),
            steps: Default::default(),
            edges,
            walked: Default::default(),
            items: Default::default(),
        };
        let members = |id: &u32| -> Vec<Id> { self.members_of(*id).into_iter().flatten().collect() };
        for id in &self.plan.order {
            let members = members(id);
            builder.add_step(*id, &members);
            self.held_members(members, options).into_iter().for_each(|member| builder.add_step(member, &[]));
        }
        self.plan.order.iter().for_each(|id| builder.add_edges(*id, &members(id), options.targets_only));
        self.shown().for_each(|id| builder.mark_edits(id));
        let kept = builder.neighbourhood(options)?;
        let Builder { nodes, edges, items, .. } = builder;
        let edge = |(from, to): (usize, usize)| Edge { from: nodes[from].id.clone(), to: nodes[to].id.clone() };
        let edges = edges.into_iter().filter(|(from, to)| kept[*from] && kept[*to]).map(edge).collect();
        Ok(Graph {
            nodes: nodes.into_iter().zip(kept).filter_map(|(node, is_kept)| is_kept.then_some(node)).collect(),
            edges,
            encoded_items: items.items,
        })
    }

    /// Of a family that is over the limit, only members that are named, or have failed or are outdated, failures first.
    fn held_members(&self, mut members: Vec<Id>, options: &GraphOptions) -> Vec<Id> {
        let Some(limit) = options.max_members.filter(|&limit| members.len() > limit) else { return members };
        let is_named = |id: Id| options.names.iter().any(|name| **name == *self[id].name);
        members.retain(|&id| is_named(id) || matches!(self.status(id), Status::Failed | Status::Outdated));
        members.sort_by_key(|&id| (!is_named(id), self.status(id) != Status::Failed));
        members.truncate(limit);
        members.sort_unstable();
        members
    }
}
