//! Each place where a top-level or global name is written.

use oxc::ast::AstKind;
use oxc::ast::ast::IdentifierReference;
use oxc::semantic::{AstNode, AstNodes, NodeId, Semantic, SymbolId};
use oxc::span::GetSpan;
use serde::Serialize;

use crate::range::Range;
use crate::sites::in_function;

/// Methods of the built-in collections that change their receiver.
pub const CHANGING_METHODS: [&str; 13] = [
    "add",
    "clear",
    "copyWithin",
    "delete",
    "fill",
    "pop",
    "push",
    "reverse",
    "set",
    "shift",
    "sort",
    "splice",
    "unshift",
];

#[derive(Serialize)]
pub struct Mention<'a> {
    #[serde(flatten)]
    range: Range,
    name: &'a str,
    role: Role,
    /// Written as `{ name }`, so a replacement must keep the key.
    shorthand: bool,
    /// Inside a function, so it may be evaluated later or never.
    deferred: bool,
    /// The property that is read from it.
    member: Option<&'a str>,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Role {
    Declare,
    Type,
    Read,
    /// It is called or constructed.
    Call,
    /// The variable is assigned.
    Write,
    /// The object that it holds is changed in place.
    Change,
}

pub fn mentions<'a>(semantic: &Semantic<'a>) -> Vec<Mention<'a>> {
    let mut found: Vec<_> = semantic.nodes().iter().filter_map(|node| mention(semantic, node)).collect();
    found.sort_by_key(|mention| mention.range.start);
    found
}

fn mention<'a>(semantic: &Semantic<'a>, node: &AstNode<'a>) -> Option<Mention<'a>> {
    let (nodes, scoping) = (semantic.nodes(), semantic.scoping());
    let is_top = |symbol: SymbolId| scoping.symbol_scope_id(symbol) == scoping.root_scope_id();
    let (name, role) = match node.kind() {
        AstKind::BindingIdentifier(it) if it.symbol_id.get().is_some_and(is_top) => (it.name.as_str(), Role::Declare),
        AstKind::IdentifierReference(it) if scoping.get_reference(it.reference_id()).symbol_id().is_none_or(is_top) => {
            (it.name.as_str(), role(semantic, node.id(), it))
        }
        _ => return None,
    };
    let member = match nodes.parent_kind(node.id()) {
        AstKind::StaticMemberExpression(it) => Some(it.property.name.as_str()),
        _ => None,
    };
    let (shorthand, deferred) = (is_shorthand(nodes, node), in_function(nodes, node.id()));
    Some(Mention { range: Range::of(node), name, role, shorthand, deferred, member })
}

fn role(semantic: &Semantic, node: NodeId, identifier: &IdentifierReference) -> Role {
    let nodes = semantic.nodes();
    let reference = semantic.scoping().get_reference(identifier.reference_id());
    let queried = nodes
        .ancestor_kinds(node)
        .find(|kind| !matches!(kind, AstKind::TSQualifiedName(_)))
        .is_some_and(|kind| matches!(kind, AstKind::TSTypeQuery(_)));
    match nodes.parent_kind(node) {
        _ if queried || !reference.is_value() => Role::Type,
        _ if reference.is_write() => Role::Write,
        AstKind::CallExpression(it) if it.callee.span() == identifier.span => Role::Call,
        AstKind::NewExpression(it) if it.callee.span() == identifier.span => Role::Call,
        _ if is_changed(nodes, node) => Role::Change,
        _ => Role::Read,
    }
}

/// Follows `name.a[b].c` outwards, and says whether it ends in an assignment, a `delete` or a changing method.
fn is_changed(nodes: &AstNodes, node: NodeId) -> bool {
    let mut span = nodes.kind(node).span();
    let mut property = "";
    for parent in nodes.ancestor_kinds(node) {
        match parent {
            AstKind::StaticMemberExpression(it) => property = it.property.name.as_str(),
            AstKind::ComputedMemberExpression(it) if it.object.span() == span => property = "",
            AstKind::TSNonNullExpression(_) | AstKind::ParenthesizedExpression(_) | AstKind::TSAsExpression(_) => {}
            AstKind::AssignmentExpression(it) => return it.left.span() == span,
            AstKind::UpdateExpression(_) => return true,
            AstKind::UnaryExpression(it) => return it.operator.is_delete(),
            AstKind::CallExpression(it) => return it.callee.span() == span && CHANGING_METHODS.contains(&property),
            _ => return false,
        }
        span = parent.span();
    }
    false
}

fn is_shorthand(nodes: &AstNodes, node: &AstNode) -> bool {
    let holder = nodes.ancestor_kinds(node.id()).find(|kind| !matches!(kind, AstKind::AssignmentPattern(_)));
    holder.is_some_and(|kind| {
        let shorthand = match kind {
            AstKind::ObjectProperty(it) => it.shorthand,
            AstKind::BindingProperty(it) => it.shorthand,
            _ => matches!(kind, AstKind::AssignmentTargetPropertyIdentifier(_)),
        };
        shorthand && kind.span().start == node.span().start
    })
}
