//! `graph`: targets, functions and files, with their edges.

use std::collections::{BTreeMap, BTreeSet};

use rmake_store::time;
use rmake_store::{FactKind, Place};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Survey;
use super::status::{Membership, Status};
use crate::error::Result;
use crate::fingerprint::Reason;
use crate::graph::{Id, Kind};
use crate::mix::short;
use crate::plan::capture::{Ref, kind};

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
    place: Option<&'a Place>,
    /// Absent on members, which share their family's.
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reasons: Option<&'a [Reason]>,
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
}

struct Builder<'a> {
    survey: &'a Survey<'a>,
    nodes: Vec<GraphNode<'a>>,
    index: FxHashMap<String, usize>,
    steps: FxHashMap<Id, usize>,
    edges: BTreeSet<(usize, usize)>,
    walked: FxHashSet<(Ref, usize)>,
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
        let node = self.add(GraphNode {
            id: format!("{kind}:{}", step.name),
            kind,
            name: &step.name,
            status: Some(survey.status(id)),
            place: site.and_then(|site| site.place.as_ref()),
            code: site.map(|site| &*site.source),
            seconds: heads().map(|head| head.seconds).reduce(|a, b| a + b).map(time::seconds),
            size: heads().map(|head| head.value.size).reduce(|a, b| a + b),
            reasons,
            members: (step.kind == Kind::Gather).then_some(statuses),
            membership: survey.membership(id),
        });
        self.steps.insert(id, node);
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
                    let id = format!("function:{}#{}", site.name, short(capture.own(at)));
                    let (place, code) = (site.place.as_ref(), Some(&*site.source));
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
            stack.extend(capture.edges(at).map(|(_, to)| (to, below, false)));
        }
    }

    fn add_edges(&mut self, id: u32, members: &[Id], targets_only: bool) {
        let (survey, node) = (self.survey, self.steps[&id]);
        let declared = survey.plan.get(id);
        let shaped = declared.shape.iter().flat_map(|shape| &shape.needs);
        let others = if targets_only {
            [&declared.reach.targets[..], &declared.after]
        } else {
            [&survey.plan.trigger_reach(id).targets, &[][..]]
        };
        shaped.chain(others.into_iter().flatten()).for_each(|&need| self.link(self.step(need), node));
        for &member in members {
            let Some(&to) = self.steps.get(&member) else { break };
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
        for step in [id].iter().chain(members) {
            let (Some(&node), Some(head)) = (self.steps.get(step), &survey[*step].head) else { continue };
            for fact in head
                .observed
                .iter()
                .chain(&head.outputs)
                .filter(|fact| matches!(fact.kind, FactKind::File | FactKind::Output))
            {
                let file = self.file(&fact.name);
                if fact.kind == FactKind::File { self.link(Some(file), node) } else { self.link(Some(node), file) }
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
        };
        let members = |id: &u32| -> Vec<Id> { self.members_of(*id).into_iter().flatten().collect() };
        for id in &self.plan.order {
            let members = members(id);
            builder.add_step(*id, &members);
            if members.len() <= options.max_members.unwrap_or(usize::MAX) {
                members.iter().for_each(|&member| builder.add_step(member, &[]));
            }
        }
        self.plan.order.iter().for_each(|id| builder.add_edges(*id, &members(id), options.targets_only));
        let kept = builder.neighbourhood(options)?;
        let Builder { nodes, edges, .. } = builder;
        let edge = |(from, to): (usize, usize)| Edge { from: nodes[from].id.clone(), to: nodes[to].id.clone() };
        let edges = edges.into_iter().filter(|(from, to)| kept[*from] && kept[*to]).map(edge).collect();
        Ok(Graph {
            nodes: nodes.into_iter().zip(kept).filter_map(|(node, is_kept)| is_kept.then_some(node)).collect(),
            edges,
        })
    }
}
