//! Orders declarations, and finds what makes that impossible: cycles and shared outputs.

use petgraph::algo::{astar, kosaraju_scc, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashSet;

use super::Plan;
use super::spec::Mode;
use crate::error::{Error, Result, quote};
use crate::plan::capture::Tracked;
use crate::plan::paths::PathMap;

/// A longer cycle shows only its first edges.
const SHOWN_EDGES: usize = 12;

/// A declaration, and where it marks an output.
type Writer = (u32, Tracked);

impl Plan {
    pub(super) fn link(&mut self) -> Result<()> {
        let mut writers = PathMap::<Vec<Writer>>::default();
        for id in self.ids() {
            for output in self.reaches(id).flat_map(|reach| reach.outputs()) {
                let others = writers.overlapping(&output.key).into_iter().filter(|(key, _)| **key != output.key);
                if let Some(other) = others.flat_map(|(_, all)| all).find(|other| other.0 != id) {
                    return Err(self.both_write(other, &(id, output.clone())));
                }
                let all = writers.0.entry(output.key.clone()).or_default();
                all.extend(all.last().is_none_or(|last| last.0 != id).then(|| (id, output.clone())));
            }
        }
        self.ids().for_each(|id| self.link_to_writers(id, &writers, false));
        let first = |(key, all): (&String, &Vec<Writer>)| Ok((key.clone(), self.first_writer(all)?.clone()));
        self.writers = PathMap(writers.0.iter().map(first).collect::<Result<_>>()?);
        if writers.0.values().any(|all| all.len() > 1) {
            self.ids().for_each(|id| self.link_to_writers(id, &writers, true));
        }
        self.order = self.sort()?;
        Ok(())
    }

    /// Orders a declaration after the writers of its inputs: of those with one writer, or of those with several.
    /// It may stand between the latter.
    fn link_to_writers(&mut self, id: u32, writers: &PathMap<Vec<Writer>>, of_several: bool) {
        let trigger = self.trigger_reach(id);
        let describers = self.get(id).shape.iter().flat_map(|shape| &shape.describers);
        let inputs = self.reaches(id).chain([trigger]).chain(describers).flat_map(|reach| reach.inputs());
        let files = inputs.flat_map(|input| writers.overlapping(&input.key)).map(|(_, all)| all);
        let files =
            files.filter(|all| (all.len() > 1) == of_several && !(of_several && all.iter().any(|own| own.0 == id)));
        let writing =
            files.flatten().map(|(writer, _)| *writer).filter(|&writer| !of_several || !self.is_before(id, writer));
        let mut after: Vec<u32> = writing.chain(trigger.targets.iter().chain(&self.get(id).after).copied()).collect();
        after.sort_unstable();
        after.dedup();
        self.declarations[id as usize].after = after;
    }

    /// Several declarations may mark one output if they change it in turn: all the others must need the first.
    fn first_writer<'a>(&self, all: &'a [Writer]) -> Result<&'a Writer> {
        let is_first = |first: &&Writer| all.iter().all(|other| other.0 == first.0 || self.is_before(first.0, other.0));
        all.iter().find(is_first).ok_or_else(|| {
            let other = all[1..].iter().find(|other| !self.is_before(all[0].0, other.0));
            self.both_write(&all[0], other.unwrap_or(&all[1]))
        })
    }

    fn is_before(&self, earlier: u32, later: u32) -> bool {
        let (mut seen, mut queue) = (FxHashSet::default(), std::collections::VecDeque::from([later]));
        while let Some(at) = queue.pop_front().filter(|_| !seen.contains(&earlier)) {
            queue.extend(self.needs(at).filter(|need| seen.insert(*need)));
        }
        seen.contains(&earlier)
    }

    /// Whether one of the two needs the other, directly or not.
    pub(crate) fn is_ordered(&self, one: u32, other: u32) -> bool {
        self.is_before(other, one) || self.is_before(one, other)
    }

    /// Every declaration that `id` needs, perhaps more than once.
    pub(crate) fn needs(&self, id: u32) -> impl Iterator<Item = u32> {
        let declaration = self.get(id);
        let own = declaration.reach.targets.iter().chain(&declaration.after).copied();
        own.chain(declaration.shape.iter().flat_map(|shape| shape.needs.iter().copied()))
    }

    fn both_write(&self, (first, theirs): &Writer, (second, output): &Writer) -> Error {
        let mut error = shared_output(self.name(*first), self.name(*second), &output.key);
        if theirs.place.is_none() || output.place.is_none() {
            error = error.hint(concat!(
                "The top level gave this path to fileOut(), so each target that holds it counts as its ",
                "writer. Call fileOut() and fileIn() inside the commands."
            ));
        }
        error
            .at(theirs.place.as_ref(), Some(format!("{} writes it", self.name(*first))))
            .at(output.place.as_ref(), Some(format!("{} writes it", self.name(*second))))
    }

    fn sort(&self) -> Result<Vec<u32>> {
        if self.ids().all(|id| self.needs(id).all(|need| need < id)) {
            return Ok(self.ids().collect());
        }
        let mut graph = DiGraph::<(), ()>::new();
        self.ids().for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(self.ids().flat_map(|id| self.needs(id).map(move |need| (id, need))));
        match toposort(&graph, None) {
            Ok(order) => Ok(order.iter().rev().map(|node| node.index() as u32).collect()),
            Err(_) => Err(self.cycle_error(&find_cycle(&graph))),
        }
    }

    /// `cycle` starts and ends with the same declaration.
    fn cycle_error(&self, cycle: &[u32]) -> Error {
        let mut names: Vec<&str> = cycle.iter().take(SHOWN_EDGES + 1).map(|&id| &**self.name(id)).collect();
        if cycle.len() > names.len() {
            names.push("…");
        }
        let error = Error::plan("cycle", format!("Targets depend on each other in a cycle: {}.", names.join(" → ")))
            .hint("Break one of these links, or wrap a mention that is not a dependency in noDeps().");
        cycle.windows(2).take(SHOWN_EDGES).fold(error, |error, edge| {
            let (from, to) = (self.name(edge[0]), self.name(edge[1]));
            match self.shared_file(edge[0], edge[1]) {
                Some(file) => {
                    error.at(file.place.as_ref(), Some(format!("{from} reads {}, which {to} writes", file.key)))
                }
                None if self.place(edge[0]).is_none() => {
                    Error { declarations: [&error.declarations, &edge[..1]].concat().into(), ..error }
                }
                None => error.at(self.place(edge[0]), Some(format!("{from} needs {to}"))),
            }
        })
    }

    fn shared_file(&self, reader: u32, writer: u32) -> Option<&Tracked> {
        let outputs = self.reaches(writer).flat_map(|reach| reach.outputs());
        let written = PathMap(outputs.map(|output| (output.key.clone(), ())).collect());
        self.reaches(reader).flat_map(|reach| reach.inputs()).find(|input| !written.overlapping(&input.key).is_empty())
    }

    /// The inputs of these declarations, and of all they need, that do not exist and that no target will write.
    /// With `heeds_triggers`, a reader that its trigger may keep from running is left out.
    pub(crate) fn missing_inputs(
        &self,
        roots: impl IntoIterator<Item = u32>,
        heeds_triggers: bool,
        is_written: impl Fn(&str) -> bool,
    ) -> Vec<Error> {
        if self.ids().all(|id| self.reaches(id).all(|reach| reach.inputs().is_empty())) {
            return Vec::new();
        }
        let mut wanted = vec![false; self.declarations.len()];
        roots.into_iter().for_each(|id| wanted[id as usize] = true);
        for &id in self.order.iter().rev() {
            if wanted[id as usize] {
                self.needs(id).for_each(|need| wanted[need as usize] = true);
            }
        }
        let (mut may_write, mut seen, mut errors) = (vec![false; wanted.len()], FxHashSet::default(), Vec::new());
        for &id in self.order.iter().filter(|&&id| wanted[id as usize]) {
            let may_appear = self.needs(id).any(|need| may_write[need as usize]);
            may_write[id as usize] = may_appear || self.reaches(id).any(|reach| reach.computes_outputs);
            let trigger = &self.settings(id).trigger;
            let may_rest = heeds_triggers && (!trigger.file || trigger.mode != Mode::Or);
            for input in self.reaches(id).flat_map(|reach| reach.inputs()).filter(|_| !may_appear && !may_rest) {
                let is_local = !rmake_hash::is_url(&input.key) && !is_written(&input.key);
                if is_local && seen.insert(&input.key) && matches!(self.root.join(&input.key).try_exists(), Ok(false)) {
                    errors.push(missing_input(self.name(id), input));
                }
            }
        }
        errors
    }
}

pub(crate) fn missing_input(reader: &str, input: &Tracked) -> Error {
    Error::plan("missing-input", format!("{} needs the file {}, which does not exist.", quote(reader), input.key))
        .hint(concat!(
            "Paths are relative to the plan's folder. If a target makes this file, mark it there with fileOut(); ",
            "if that target computes the path, also mention it here."
        ))
        .at(input.place.as_ref(), None)
}

pub(crate) fn shared_output(first: &str, second: &str, key: &str) -> Error {
    Error::plan("shared-output", format!("{} and {} both write {key}.", quote(first), quote(second)))
        .hint("Give each target its own output path. If they change the file in turn, mention the first in the second.")
}

/// A shortest cycle through the earliest declaration that is on one.
fn find_cycle(graph: &DiGraph<(), ()>) -> Vec<u32> {
    let is_cycle = |group: &Vec<NodeIndex>| group.len() > 1 || graph.contains_edge(group[0], group[0]);
    let start =
        kosaraju_scc(graph).into_iter().filter(is_cycle).flatten().min().expect("an unsortable graph has a cycle");
    let closing: FxHashSet<_> = graph.neighbors_directed(start, petgraph::Incoming).collect();
    let (_, path) = astar(graph, start, |node| closing.contains(&node), |_| 1u32, |_| 0).expect("it is on a cycle");
    path.iter().chain([&start]).map(|node| node.index() as u32).collect()
}
