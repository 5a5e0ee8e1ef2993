//! The axes of families, as far as they are known when the plan loads.

use std::sync::Arc;

use rmake_hash::Hash;

use super::Plan;
use super::spec::{AxisSpec, Label, ShapeSpec, Verb};
use crate::error::{Error, Result, quote};
use crate::mix::Mix;
use crate::plan::capture::{Capture, Reach, Ref, Walker};

/// A family may have this many members.
const MEMBER_LIMIT: usize = 10_000_000;

pub struct Item {
    pub reference: Ref,
    pub hash: Hash,
    pub label: Label,
    pub reach: Reach,
}

pub enum Axis {
    Array(Vec<Item>),
    Family(u32),
    /// `reach` is that of `how`.
    Sliced {
        source: u32,
        how: Ref,
        reach: Reach,
    },
}

pub struct Shape {
    pub verb: Verb,
    pub axes: Vec<(Arc<str>, Axis)>,
    pub by: Vec<Arc<str>>,
    /// What the options that are functions of a member's items refer to, if there are any.
    pub describers: Option<Reach>,
    /// The declarations that the axes and `describers` lead to.
    pub needs: Vec<u32>,
    /// Covers the code and items that a worker takes from its own load of the plan, inherited ones too.
    pub signature: Hash,
    /// The names of a member's own and inherited axes.
    axis_names: Vec<Arc<str>>,
    /// The number of members, if the plan alone decides it.
    pub size: Option<usize>,
}

impl Shape {
    pub(super) fn new(spec: ShapeSpec, capture: &Capture, walker: &mut Walker) -> Self {
        let describers = spec.describers.map(|all| walker.reach([all]));
        let mut needs: Vec<u32> = describers.iter().flat_map(|reach| reach.targets.clone()).collect();
        let mut signature = Mix::default();
        signature.hash(spec.describers.map(|all| capture.deep(all)).unwrap_or_default());
        let mut reach_of = |reference: Ref, needs: &mut Vec<u32>| {
            let reach = walker.reach([reference]);
            signature.hash(capture.deep(reference));
            needs.extend_from_slice(&reach.targets);
            reach
        };
        let mut resolve = |axis: AxisSpec| match axis {
            AxisSpec::Array(items) => {
                let item = |(reference, label)| Item {
                    reference,
                    label,
                    hash: capture.deep(reference),
                    reach: reach_of(reference, &mut needs),
                };
                Axis::Array(items.into_iter().map(item).collect())
            }
            AxisSpec::Family(family) => {
                needs.push(family);
                Axis::Family(family)
            }
            AxisSpec::Sliced(source, how) => {
                needs.push(source);
                Axis::Sliced { source, how, reach: reach_of(how, &mut needs) }
            }
        };
        let axes = spec.axes.into_iter().map(|(name, axis)| (name, resolve(axis))).collect();
        let signature = signature.finish();
        Self { verb: spec.verb, axes, by: spec.by, describers, needs, signature, axis_names: Vec::new(), size: None }
    }

    /// The items of the axes that are arrays, each with its axis's name.
    pub fn items(&self) -> impl Iterator<Item = (&str, &Item)> {
        self.axes.iter().flat_map(|(name, axis)| {
            let items: &[Item] = if let Axis::Array(items) = axis { items } else { &[] };
            items.iter().map(move |item| (&**name, item))
        })
    }

    pub fn families(&self) -> impl Iterator<Item = u32> {
        self.axes.iter().filter_map(|(_, axis)| if let Axis::Family(id) = axis { Some(*id) } else { None })
    }
}

impl Plan {
    pub(super) fn check_shapes(&mut self) -> Result<()> {
        for id in self.order.clone() {
            let Some(shape) = &self.get(id).shape else { continue };
            let mut signature = Mix::default();
            signature.hash(shape.signature);
            shape.families().for_each(|family| _ = signature.hash(self.shape(family).signature));
            let (axis_names, size) = (self.axis_names(id)?, self.size(id)?);
            if let Some(shape) = &mut self.declarations[id as usize].shape {
                (shape.signature, shape.axis_names, shape.size) = (signature.finish(), axis_names, size);
            }
        }
        Ok(())
    }

    fn axis_names(&self, id: u32) -> Result<Vec<Arc<str>>> {
        let shape = self.shape(id);
        let inherited = shape.families().flat_map(|family| self.shape(family).axis_names.iter().cloned());
        let own = shape.axes.iter().filter(|_| shape.verb != Verb::Combine).map(|(name, _)| name.clone());
        let mut names: Vec<_> = own.chain(inherited).collect();
        names.sort();
        names.dedup();
        if let Some(unknown) = shape.by.iter().find(|key| !names.contains(key)) {
            let (name, source) = (quote(self.name(id)), quote(&shape.axes[0].0));
            return Err(Error::plan(
                "axis",
                format!("{name} combines by {}, which is not an axis of {source}.", quote(unknown)),
            )
            .hint(format!("The axes of {source} are: {}.", names.join(", ")))
            .at(self.place(id), None));
        }
        Ok(if shape.verb == Verb::Combine { shape.by.clone() } else { names })
    }

    fn size(&self, id: u32) -> Result<Option<usize>> {
        let length = |(_, axis): &(_, Axis)| match axis {
            Axis::Array(items) => Some(items.len()),
            Axis::Family(family) => self.shape(*family).size,
            Axis::Sliced { .. } => None,
        };
        let shape = self.shape(id);
        let lengths = shape.axes.iter().map(length).collect::<Option<Vec<_>>>();
        let lengths = lengths.filter(|_| matches!(shape.verb, Verb::Map | Verb::Cross));
        lengths.map(|lengths| full_size(self, id, &lengths)).transpose()
    }
}

fn full_size(plan: &Plan, id: u32, lengths: &[usize]) -> Result<usize> {
    let shape = plan.shape(id);
    if shape.verb == Verb::Cross {
        return Ok(lengths.iter().fold(1, |product, length| length.saturating_mul(product)));
    }
    let Some(odd) = lengths.iter().position(|length| *length != lengths[0]) else { return Ok(lengths[0]) };
    let [first, other] = [0, odd].map(|axis| format!("{} has {}", quote(&shape.axes[axis].0), lengths[axis]));
    Err(Error::plan(
        "axis",
        format!("The axes of {} differ in length: {first} items and {other}.", quote(plan.name(id))),
    )
    .hint("map() pairs items by position. For every combination, use cross().")
    .at(plan.place(id), None))
}

/// How many members a `map` or `cross` has before `cap` cuts it. `is_cut` says that it already cut one of the axes.
pub fn count_members(plan: &Plan, id: u32, lengths: &[usize], is_cut: bool, cap: usize) -> Result<usize> {
    let shape = plan.shape(id);
    let count = match shape.verb {
        Verb::Map if is_cut => lengths.iter().copied().min().unwrap_or(0),
        _ => full_size(plan, id, lengths)?,
    };
    if count.min(cap) <= MEMBER_LIMIT {
        return Ok(count);
    }
    let axes: Vec<_> = shape.axes.iter().zip(lengths).map(|((name, _), length)| format!("{name}: {length}")).collect();
    let (name, axes, count) = (quote(plan.name(id)), axes.join(", "), with_commas(count));
    Err(Error::plan("axis", format!("{name} would have {count} members ({axes}); the limit is 10,000,000."))
        .hint("Give each member a batch of items with split(), or try a part of it with --max-expand.")
        .at(plan.place(id), None))
}

fn with_commas(number: usize) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", with_commas(number / 1000), number % 1000),
    }
}
