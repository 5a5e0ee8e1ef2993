//! Records the expressions that make objects whose state may be hidden, such as a package's client.
//!
//! Code that runs once records every candidate. Loops and functions may be hot, so they record only the likely ones.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::NodeId;
use oxc::span::GetSpan;

use crate::captures::Sites;
use crate::edits::Edits;
use crate::effects;
use crate::globals::is_everyday_method;
use crate::makers::{Maker, maker};
use crate::module::SiteKind;
use crate::tree::Tree;

pub fn record(sites: &mut Sites, node: NodeId, edits: &mut Edits) {
    let (tree, kind) = (sites.tree, sites.tree.nodes.kind(node));
    if is_inside_chain(tree, node) {
        return;
    }
    if let AstKind::CallExpression(call) = kind
        && !effects::is_discarded(tree, outermost(tree, node))
    {
        effects::record_kept_call(sites, outermost(tree, node), call, edits);
    }
    match (kind, callee_of(kind)) {
        (AstKind::AssignmentExpression(assignment), _) if effects::is_discarded(tree, node) => {
            effects::record_assignment(sites, node, assignment, edits);
        }
        (_, Some(_)) if sites.linkage.requested.contains_key(&node) => {}
        (AstKind::CallExpression(call), _) if effects::is_discarded(tree, outermost(tree, node)) => {
            effects::record_call(sites, outermost(tree, node), call, edits);
        }
        (_, Some(callee)) if needs_origin(tree, outermost(tree, node), callee) => {
            let outer = outermost(tree, node);
            let (site, reader) = sites.add(outer, SiteKind::Origin, "");
            sites.list[site].foreign = maker(tree, callee, 0) == Maker::Foreign;
            edits.wrap(tree.span(outer), "($r_made($r_on&&$r_start(),", format!(",{site},$r_on&&{reader}))"));
        }
        _ => {}
    }
    if let AstKind::CallExpression(call) = kind {
        record_content(tree, node, call, edits);
    }
}

/// What a file held, or a program printed, is part of any object that is made from it.
fn record_content(tree: Tree, node: NodeId, call: &CallExpression, edits: &mut Edits) {
    let name = call.callee_name().unwrap_or_default();
    if matches!(name, "readFileSync" | "readFile" | "readdirSync" | "readdir" | "execSync" | "execFileSync")
        && !tree.slice(call.span).contains("?.")
    {
        edits.wrap(tree.span(outermost(tree, node)), "($r_content(", "))");
    }
    // These may give the content only after the expression that keeps it has ended.
    if let ("readFile" | "createReadStream", Some(path)) =
        (name, call.arguments.first().and_then(Argument::as_expression))
    {
        edits.wrap(path.span(), "($r_file(", "))");
    }
}

pub fn callee_of(kind: AstKind<'_>) -> Option<&Expression<'_>> {
    match kind {
        AstKind::CallExpression(call) => Some(&call.callee),
        AstKind::NewExpression(new) => Some(&new.callee),
        AstKind::TaggedTemplateExpression(tagged) => Some(&tagged.tag),
        _ => None,
    }
}

/// Whether a call is followed by more of its optional chain, which a wrapper would keep from being skipped.
fn is_inside_chain(tree: Tree, node: NodeId) -> bool {
    let AstKind::CallExpression(call) = tree.nodes.kind(node) else { return false };
    let continues = |kind: &AstKind| {
        kind.span().start == call.span.start && (kind.is_member_expression_kind() || callee_of(*kind).is_some())
    };
    let mut around = tree.nodes.ancestor_kinds(node).peekable();
    around.next_if(continues).is_some()
        && matches!(around.find(|kind| !continues(kind)), Some(AstKind::ChainExpression(_)))
        && tree.slice(call.span).contains("?.")
}

/// A call with the `await` and the optional chain around it.
fn outermost(tree: Tree, node: NodeId) -> NodeId {
    let is_wrapper =
        |&id: &NodeId| matches!(tree.nodes.kind(id), AstKind::AwaitExpression(_) | AstKind::ChainExpression(_));
    tree.nodes.ancestor_ids(node).take_while(is_wrapper).last().unwrap_or(node)
}

fn needs_origin(tree: Tree, node: NodeId, callee: &Expression) -> bool {
    let Some(keeper) = keeper(tree, node) else { return false };
    let is_kept = || match keeper {
        AstKind::VariableDeclarator(declarator) => {
            declarator.id.get_binding_identifiers().iter().any(|id| tree.is_shared(id.symbol_id(), false))
        }
        AstKind::AssignmentExpression(assignment) => {
            matches!(assignment.left, AssignmentTarget::StaticMemberExpression(_))
        }
        _ => matches!(keeper, AstKind::PropertyDefinition(_)),
    };
    match maker(tree, callee, 0) {
        Maker::Transparent => false,
        Maker::Foreign => true,
        Maker::Project => runs_once(tree, node),
        Maker::Unknown => runs_once(tree, node) || (!is_everyday(callee) && is_kept()),
    }
}

pub fn is_everyday(callee: &Expression) -> bool {
    matches!(callee, Expression::StaticMemberExpression(member) if is_everyday_method(&member.property.name))
}

/// The node that stores or passes on the value of `node`, if any does.
fn keeper<'a>(tree: Tree<'_, 'a>, node: NodeId) -> Option<AstKind<'a>> {
    let (span, parent) = (tree.span(node), tree.nodes.parent_id(node));
    let kind = tree.nodes.kind(parent);
    match kind {
        AstKind::LogicalExpression(_) | AstKind::SequenceExpression(_) => keeper(tree, parent),
        AstKind::ConditionalExpression(choice) if choice.test.span() != span => keeper(tree, parent),
        AstKind::StaticMemberExpression(member) if is_everyday_method(&member.property.name) => Some(kind),
        AstKind::ComputedMemberExpression(member) if member.object.span() != span => None,
        AstKind::StaticMemberExpression(_) | AstKind::ComputedMemberExpression(_) => keeper(tree, parent),
        AstKind::ForOfStatement(_) | AstKind::SpreadElement(_) => Some(kind),
        AstKind::CallExpression(_) | AstKind::NewExpression(_) => {
            Some(kind).filter(|_| callee_of(kind).map(GetSpan::span) != Some(span))
        }
        AstKind::VariableDeclarator(_)
        | AstKind::AssignmentExpression(_)
        | AstKind::AssignmentPattern(_)
        | AstKind::FormalParameter(_)
        | AstKind::ObjectProperty(_)
        | AstKind::PropertyDefinition(_)
        | AstKind::ArrayExpression(_)
        | AstKind::ReturnStatement(_)
        | AstKind::ArrowFunctionExpression(_)
        | AstKind::YieldExpression(_)
        | AstKind::ExportDefaultDeclaration(_)
        | AstKind::Class(_) => Some(kind),
        _ => None,
    }
}

pub fn runs_once(tree: Tree, node: NodeId) -> bool {
    tree.owner(node).is_none() && !tree.nodes.ancestor_kinds(node).any(AstKind::is_iteration_statement)
}
