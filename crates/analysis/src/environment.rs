//! Finds the uses of `process.env` that only the run can name.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::NodeId;
use oxc::span::GetSpan;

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

/// Sends a use of `process.env` whose key is not written out through the loader, which sees the keys that are read.
pub fn watch_environment(tree: Tree, node: NodeId, edits: &mut Edits) {
    let AstKind::StaticMemberExpression(member) = tree.nodes.kind(node) else { return };
    if member.property.name != "env" || !member.object.is_specific_id("process") {
        return;
    }
    let is_watched = match tree.nodes.parent_kind(node) {
        // These hand the whole environment to a child process, which would inherit it anyway.
        AstKind::SpreadElement(_) => !is_for_child(tree, tree.nodes.parent_id(tree.nodes.parent_id(node))),
        AstKind::ObjectProperty(property) => !property.key.is_specific_static_name("env"),
        AstKind::AssignmentExpression(assignment) => assignment.left.span() != member.span,
        AstKind::ComputedMemberExpression(outer) => string_value(&outer.expression).is_none(),
        parent => !matches!(parent, AstKind::StaticMemberExpression(_) | AstKind::ArrayAssignmentTarget(_)),
    };
    if is_watched && !member.optional {
        edits.wrap(member.span, "($r_env(", "))");
    }
}
