//! Lists each use of a name, with the properties that are read from it.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::{NodeId, SymbolId};
use oxc::span::{GetSpan, Span};
use rustc_hash::FxHashSet;

use crate::globals::is_transparent;
use crate::linkage::Linkage;
use crate::secrets::{SecretCall, secret_call};
use crate::tree::{Tree, string_value};

#[derive(Clone, Copy, PartialEq)]
pub enum Root<'a> {
    Symbol(SymbolId),
    Global(&'a str),
    /// `this`, `arguments` or `new.target`, and the function that binds it.
    Receiver(&'static str, Option<NodeId>),
    Meta,
    Request(usize),
}

#[derive(Clone, Copy)]
pub enum Step<'a> {
    Name(&'a str),
    Computed(&'a Expression<'a>),
}

#[derive(Clone)]
pub struct Use<'a> {
    pub node: NodeId,
    pub root: Root<'a>,
    pub steps: Vec<Step<'a>>,
    /// The root and its steps.
    pub span: Span,
    /// The node that calls it.
    pub call: Option<NodeId>,
}

/// Lists are in the order of the text.
#[derive(Default)]
pub struct Uses<'a> {
    list: Vec<Use<'a>>,
    spots: Vec<(u32, NodeId, &'static str)>,
    /// Where each `await` and `yield` starts, and where its function does.
    waits: Vec<(u32, Option<u32>)>,
    /// The names of properties that some function assigns to.
    pub assigned: FxHashSet<&'a str>,
    pub secrets: Vec<SecretCall<'a>>,
}

impl<'a> Uses<'a> {
    pub fn of(tree: Tree<'_, 'a>, linkage: &Linkage) -> Self {
        let mut uses = Self::default();
        for node in tree.nodes.iter() {
            if let Some(call) = secret_call(tree, node.id()) {
                let span = Span::new(call.span.start, call.fallback.map_or(call.span.end, |fallback| fallback.start));
                let steps = vec![Step::Name("env"), Step::Name(call.name)];
                uses.list.push(Use { node: node.id(), root: Root::Global("process"), steps, span, call: None });
                uses.secrets.push(call);
            } else if let Some(root) = root(tree, linkage, node.id()) {
                uses.follow(tree, node.id(), root);
            } else if let Some(name) = assigned_property(tree, node.id()) {
                uses.assigned.insert(name);
            }
            if matches!(node.kind(), AstKind::AwaitExpression(_) | AstKind::YieldExpression(_)) {
                uses.waits.push((node.kind().span().start, tree.owner(node.id()).map(|owner| tree.span(owner).start)));
            }
            if let Some(what) = blind_spot(tree, node.id()) {
                uses.spots.push((node.kind().span().start, node.id(), what));
            }
        }
        uses.list.sort_by_key(|found| found.span.start);
        uses.spots.sort_by_key(|spot| spot.0);
        uses
    }

    pub fn within(&self, span: Span) -> &[Use<'a>] {
        let index = |offset| self.list.partition_point(|found| found.span.start < offset);
        &self.list[index(span.start)..index(span.end)]
    }

    /// Whether evaluating the expression at `span` may let other code run.
    pub fn waits_in(&self, span: Span) -> bool {
        let after = &self.waits[self.waits.partition_point(|&(start, _)| start < span.start)..];
        let mut inside = after.iter().take_while(|&&(start, _)| start < span.end);
        inside.any(|&(_, function)| function.is_none_or(|start| start < span.start))
    }

    pub fn spots_within(&self, span: Span) -> &[(u32, NodeId, &'static str)] {
        let index = |offset| self.spots.partition_point(|spot| spot.0 < offset);
        &self.spots[index(span.start)..index(span.end)]
    }

    fn follow(&mut self, tree: Tree<'_, 'a>, node: NodeId, root: Root<'a>) {
        let mut found = Use { node, root, steps: Vec::new(), span: tree.span(node), call: None };
        let mut is_promise = matches!(tree.nodes.kind(node), AstKind::ImportExpression(_));
        let mut inner = found.span;
        for parent in tree.nodes.ancestors(node) {
            match parent.kind() {
                AstKind::AwaitExpression(_) if is_promise => is_promise = false,
                _ if is_promise => break,
                AstKind::ChainExpression(_) => {}
                AstKind::StaticMemberExpression(member) => found.steps.push(Step::Name(member.property.name.as_str())),
                AstKind::ComputedMemberExpression(member) if member.object.span() == inner => {
                    found
                        .steps
                        .push(string_value(&member.expression).map_or(Step::Computed(&member.expression), Step::Name));
                }
                AstKind::VariableDeclarator(declarator)
                    if declarator.init.as_ref().is_some_and(|init| init.span() == inner) =>
                {
                    return self.destructure(found, &declarator.id);
                }
                kind => {
                    found.call = (callee(kind).map(GetSpan::span) == Some(inner)).then_some(parent.id());
                    break;
                }
            }
            inner = parent.kind().span();
            found.span.end = inner.end;
        }
        self.list.push(found);
    }

    /// `const { a, b } = config` reads `config.a` and `config.b`.
    fn destructure(&mut self, found: Use<'a>, pattern: &'a BindingPattern<'a>) {
        let name = |property: &BindingProperty<'a>| match &property.key {
            PropertyKey::StaticIdentifier(key) => Some(key.name.as_str()),
            key => key.as_expression().and_then(string_value),
        };
        match pattern {
            BindingPattern::ObjectPattern(object)
                if object.rest.is_none()
                    && !object.properties.is_empty()
                    && object.properties.iter().all(|property| name(property).is_some()) =>
            {
                for property in &object.properties {
                    let mut deeper = found.clone();
                    deeper.steps.extend(name(property).map(Step::Name));
                    self.destructure(deeper, &property.value);
                }
            }
            _ => self.list.push(found),
        }
    }
}

fn callee(kind: AstKind<'_>) -> Option<&Expression<'_>> {
    match kind {
        AstKind::CallExpression(call) => Some(&call.callee),
        AstKind::TaggedTemplateExpression(tagged) => Some(&tagged.tag),
        _ => None,
    }
}

fn root<'a>(tree: Tree<'_, 'a>, linkage: &Linkage, node: NodeId) -> Option<Root<'a>> {
    match tree.nodes.kind(node) {
        AstKind::IdentifierReference(identifier) => match (tree.symbol(identifier), identifier.name.as_str()) {
            _ if linkage.requested.contains_key(&tree.nodes.parent_id(node)) => None,
            (Some(symbol), _) => Some(Root::Symbol(symbol)),
            (None, "arguments") => Some(Root::Receiver("arguments", tree.this_owner(node))),
            (None, name) => (!is_transparent(name)).then_some(Root::Global(name)),
        },
        AstKind::ThisExpression(_) | AstKind::Super(_) => Some(Root::Receiver("this", tree.this_owner(node))),
        AstKind::NewTarget(_) => Some(Root::Receiver("new.target", tree.this_owner(node))),
        AstKind::ImportMeta(_) => Some(Root::Meta),
        AstKind::ImportExpression(_) | AstKind::CallExpression(_) => {
            linkage.requested.get(&node).copied().map(Root::Request)
        }
        _ => None,
    }
}

fn assigned_property<'a>(tree: Tree<'_, 'a>, node: NodeId) -> Option<&'a str> {
    let AstKind::StaticMemberExpression(member) = tree.nodes.kind(node) else { return None };
    let is_assigned = match tree.nodes.parent_kind(node) {
        AstKind::AssignmentExpression(assignment) => assignment.left.span() == member.span,
        parent => matches!(parent, AstKind::UpdateExpression(_) | AstKind::ArrayAssignmentTarget(_)),
    };
    (is_assigned && tree.owner(node).is_some()).then(|| member.property.name.as_str())
}

fn blind_spot(tree: Tree, node: NodeId) -> Option<&'static str> {
    let is_global = |callee: &Expression, name: &str| matches!(callee, Expression::Identifier(id) if id.name == name && tree.symbol(id).is_none());
    match tree.nodes.kind(node) {
        AstKind::IdentifierReference(id) if id.name == "eval" && tree.symbol(id).is_none() => Some("eval"),
        AstKind::NewExpression(new) if is_global(&new.callee, "Function") => Some("new Function"),
        AstKind::CallExpression(call) if is_global(&call.callee, "Function") => Some("new Function"),
        AstKind::CallExpression(call) => {
            tree.required(call).filter(|name| string_value(name).is_none()).map(|_| "a computed require()")
        }
        AstKind::ImportExpression(import) if string_value(&import.source).is_none() => Some("a computed import()"),
        _ => None,
    }
}
