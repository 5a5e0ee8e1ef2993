//! Deep hashes. A group of nodes that refer to each other is hashed as one.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rmake_hash::Hash;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Capture, Ref, kind};
use crate::mix::Mix;

fn reference(node: usize) -> Ref {
    Ref(node as u32 * 4)
}

impl Capture {
    pub(super) fn hash_all(&mut self) {
        // A node is written after those it leads to, unless they lead back to it. So one pass hashes most plans.
        let mut hashed = vec![false; self.len()];
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by_key(|&node| self.entries[node].at);
        order.retain(|&node| {
            let is_ready = self.children(node).all(|child| hashed[child]);
            if is_ready {
                self.hash_alone(node);
                hashed[node] = true;
            }
            !is_ready
        });
        for group in self.groups(&order) {
            match group[..] {
                [node] if self.children(node).all(|child| child != node) => self.hash_alone(node),
                _ => self.hash_group(&group),
            }
        }
    }

    fn children(&self, node: usize) -> impl Iterator<Item = usize> {
        self.raw_edges(node).filter_map(|(_, to)| to.node())
    }

    /// The strongly connected components among `nodes`, each after those it leads to.
    pub(super) fn groups(&self, nodes: &[usize]) -> Vec<Vec<usize>> {
        let mut graph = DiGraph::<usize, ()>::new();
        let indices: FxHashMap<usize, NodeIndex> = nodes.iter().map(|&node| (node, graph.add_node(node))).collect();
        for node in nodes {
            graph.extend_with_edges(self.children(*node).filter_map(|to| Some((indices[node], *indices.get(&to)?))));
        }
        kosaraju_scc(&graph).iter().map(|group| group.iter().map(|&index| graph[index]).collect()).collect()
    }

    /// Adds a node to `mix`. `inside` gives the numbers that stand for the nodes of its own group.
    fn mix_node(&self, mix: &mut Mix, node: usize, mut inside: impl FnMut(usize) -> Option<usize>) {
        mix.number(u64::from(self.word(node, 1)) << 32 | u64::from(self.word(node, 3))).hash(self.own(reference(node)));
        for (label, to) in self.raw_edges(node) {
            let child = to.node().and_then(&mut inside).map_or_else(|| self.deep(to), |index| Hash(!(index as u128)));
            mix.hash(self.label_hashes[label as usize]).hash(child);
        }
    }

    /// Whether a node reaches a target or file, and whether it is more than data.
    fn flags(&self, node: usize) -> (bool, bool) {
        let kind = self.kind(reference(node));
        self.raw_edges(node).fold((kind >= kind::INPUT, kind != kind::VALUE), |(reaches, explained), (_, to)| {
            let child = to.node().map(|child| self.entries[child]).unwrap_or_default();
            (reaches || child.reaches || to.declaration().is_some(), explained || child.explained)
        })
    }

    fn hash_alone(&mut self, node: usize) {
        let mut mix = Mix::default();
        self.mix_node(&mut mix, node, |_| None);
        self.store(node, mix.finish(), self.flags(node));
    }

    /// Numbers the group's nodes by a walk from one that is chosen by content, so the hash ignores where it was entered.
    fn hash_group(&mut self, group: &[usize]) {
        let members: FxHashSet<usize> = group.iter().copied().collect();
        let shallow = |&node: &usize| {
            let mut mix = Mix::default();
            self.mix_node(&mut mix, node, |child| members.contains(&child).then_some(0));
            (mix.finish(), node)
        };
        let mut order: Vec<usize> = group.iter().copied().min_by_key(shallow).into_iter().collect();
        let mut numbers = FxHashMap::from_iter([(order[0], 0)]);
        let mut mix = Mix::default();
        for next in 0..group.len() {
            self.mix_node(&mut mix, order[next], |child| {
                members.contains(&child).then(|| {
                    *numbers.entry(child).or_insert_with(|| {
                        order.push(child);
                        order.len() - 1
                    })
                })
            });
        }
        let whole = mix.finish();
        let flags = group.iter().map(|&node| self.flags(node)).fold((false, false), |a, b| (a.0 || b.0, a.1 || b.1));
        for (number, &node) in order.iter().enumerate() {
            self.store(node, Mix::default().hash(whole).number(number as u64).finish(), flags);
        }
    }

    fn store(&mut self, node: usize, deep: Hash, (reaches, explained): (bool, bool)) {
        let entry = &mut self.entries[node];
        (entry.deep, entry.reaches, entry.explained) = (deep, reaches, explained);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Value nodes, each with a label as its subject and edges to other nodes.
    fn capture(nodes: &[(u32, &[u32])]) -> Capture {
        let mut words = Vec::new();
        for (id, (subject, edges)) in nodes.iter().enumerate() {
            words.extend([id as u32, kind::VALUE.into(), *subject, edges.len() as u32]);
            words.extend(edges.iter().flat_map(|to| [0, to * 4]));
        }
        let labels = ["edge", "even", "odd", "other"].map(String::from).into();
        Capture::new(std::path::Path::new("/"), words, labels, Vec::new(), Vec::new())
    }

    #[test]
    fn a_cycle_hashes_the_same_wherever_it_is_entered() {
        let (first, second) = (capture(&[(1, &[1]), (2, &[0])]), capture(&[(2, &[1]), (1, &[0])]));
        assert_eq!(first.deep(reference(0)), second.deep(reference(1)));
        assert_ne!(first.deep(reference(0)), first.deep(reference(1)));
    }

    #[test]
    fn a_change_below_a_cycle_reaches_all_above_it() {
        let graph = |leaf| capture(&[(1, &[1]), (1, &[2]), (2, &[1, 3]), (leaf, &[])]);
        for node in 0..4 {
            assert_ne!(graph(2).deep(reference(node)), graph(3).deep(reference(node)));
        }
    }
}
