//! Finds the uses of `process.env` that only the run can name.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::NodeId;
use oxc::span::{GetSpan, Span};

use crate::edits::Edits;
use crate::tree::{Tree, string_value};

/// Whether an object is only ever given as an `env` option.
fn is_for_child(tree: Tree, object: NodeId) -> bool {
    let is_option = |node: NodeId| matches!(tree.nodes.parent_kind(node), AstKind::ObjectProperty(property) if property.key.is_specific_static_name("env"));
    match tree.nodes.parent_kind(object) {
        AstKind::VariableDeclarator(VariableDeclarator { id: BindingPattern::BindingIdentifier(id), .. }) => {
            tree.scoping.get_resolved_references(id.symbol_id()).all(|reference| is_option(reference.node_id()))
        }
        _ => is_option(object),
    }
}

/// Whether `object`, in the expression at `whole`, is `process`. A local may be missing, and then its chain must stay whole.
fn is_process(tree: Tree, object: &Expression, whole: Span) -> bool {
    match object {
        Expression::Identifier(id) if id.name == "process" => {
            tree.symbol(id).is_none_or(|symbol| tree.import_source(symbol).is_some())
                || !tree.slice(whole).contains("?.")
        }
        _ => ["globalThis", "global"].iter().any(|name| object.is_specific_member_access(name, "process")),
    }
}

/// Sends a use of `process.env` whose key is not written out through the loader, which sees the keys that are read.
pub fn watch_environment(tree: Tree, node: NodeId, edits: &mut Edits) {
    let Some(member) = tree.nodes.kind(node).as_member_expression_kind() else { return };
    let span = tree.span(node);
    if member.static_property_name().is_none_or(|name| name != "env") || !is_process(tree, member.object(), span) {
        return;
    }
    let is_watched = match tree.nodes.parent_kind(node) {
        // These hand the whole environment to a child process, which would inherit it anyway.
        AstKind::SpreadElement(_) => !is_for_child(tree, tree.nodes.parent_id(tree.nodes.parent_id(node))),
        AstKind::ObjectProperty(property) => !property.key.is_specific_static_name("env"),
        AstKind::AssignmentExpression(assignment) => assignment.left.span() != span,
        AstKind::ComputedMemberExpression(outer) => string_value(&outer.expression).is_none(),
        parent => !matches!(parent, AstKind::StaticMemberExpression(_) | AstKind::ArrayAssignmentTarget(_)),
    };
    if is_watched {
        edits.wrap(span, "($r_env(", "))");
    }
}
