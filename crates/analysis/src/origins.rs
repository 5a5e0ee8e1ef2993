//! Records the expressions that make and change objects whose state may be hidden, such as a package's client.
//!
//! Code that runs once records every candidate. Loops and functions may be hot, so they record only the likely ones.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::{NodeId, SymbolId};
use oxc::span::{GetSpan, Span};

use crate::captures::Sites;
use crate::edits::Edits;
use crate::globals::{is_everyday_method, is_transparent};
use crate::module::SiteKind;
use crate::tree::{Tree, quote, required, string_value};
use crate::uses::{Root, Step, Use};

/// How many variables are followed from a call to the package that it comes from.
const MAX_ALIASES: usize = 4;

/// Whose code a call runs, as far as this module shows.
#[derive(Clone, Copy, PartialEq)]
enum Maker {
    /// The language's or rmake's own: the result needs no origin.
    Transparent,
    /// The project's, which records origins itself.
    Project,
    Foreign,
    Unknown,
}

pub fn record(sites: &mut Sites, node: NodeId, edits: &mut Edits) {
    let tree = sites.tree;
    let Some(callee) = callee_of(tree.nodes.kind(node)) else {
        if let AstKind::AssignmentExpression(assignment) = tree.nodes.kind(node) {
            record_effect(sites, node, assignment.left.span(), &[], edits);
        }
        return;
    };
    let outer = outermost(tree, node);
    if !is_discarded(tree, outer) && needs_origin(tree, outer, callee) && !sites.linkage.requested.contains_key(&node) {
        let (site, reader) = sites.add(outer, SiteKind::Origin, "");
        sites.list[site].foreign = maker(tree, callee, 0) == Maker::Foreign;
        edits.wrap(tree.span(outer), "($r_made(", format!(",{site},$r_on&&{reader}))"));
    } else if let AstKind::CallExpression(call) = tree.nodes.kind(node) {
        let shares = maker(tree, callee, 0) != Maker::Transparent && !is_everyday(callee) || is_assign(tree, callee);
        record_effect(sites, outer, callee.span(), if shares { &call.arguments } else { &[] }, edits);
    }
}

fn callee_of(kind: AstKind<'_>) -> Option<&Expression<'_>> {
    match kind {
        AstKind::CallExpression(call) => Some(&call.callee),
        AstKind::NewExpression(new) => Some(&new.callee),
        AstKind::TaggedTemplateExpression(tagged) => Some(&tagged.tag),
        _ => None,
    }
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

fn is_everyday(callee: &Expression) -> bool {
    matches!(callee, Expression::StaticMemberExpression(member) if is_everyday_method(&member.property.name))
}

/// The language's own ways to change an argument.
fn is_assign(tree: Tree, callee: &Expression) -> bool {
    matches!(tree.slice(callee.span()), "Object.assign" | "Object.defineProperty" | "Object.defineProperties")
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

fn runs_once(tree: Tree, node: NodeId) -> bool {
    tree.owner(node).is_none() && !tree.nodes.ancestor_kinds(node).any(AstKind::is_iteration_statement)
}

fn maker(tree: Tree, callee: &Expression, aliases: usize) -> Maker {
    let through = |inner: &Expression| match maker(tree, inner, aliases) {
        Maker::Project => Maker::Unknown,
        other => other,
    };
    match callee {
        Expression::Identifier(id) => match tree.symbol(id) {
            Some(symbol) => symbol_maker(tree, symbol, aliases),
            None if is_transparent(&id.name) => Maker::Transparent,
            None => Maker::Foreign,
        },
        Expression::CallExpression(call) => match required(call).and_then(string_value) {
            Some(specifier) => specifier_maker(specifier),
            None => through(&call.callee),
        },
        Expression::ImportExpression(import) => string_value(&import.source).map_or(Maker::Unknown, specifier_maker),
        Expression::NewExpression(new) => through(&new.callee),
        Expression::AwaitExpression(wait) => through(&wait.argument),
        Expression::ArrowFunctionExpression(_) | Expression::FunctionExpression(_) | Expression::ClassExpression(_) => {
            Maker::Project
        }
        _ => callee.as_member_expression().map_or(Maker::Unknown, |member| through(member.object())),
    }
}

fn symbol_maker(tree: Tree, symbol: SymbolId, aliases: usize) -> Maker {
    match tree.declaration(symbol) {
        AstKind::Function(_) | AstKind::Class(_) => Maker::Project,
        AstKind::VariableDeclarator(VariableDeclarator { init: Some(init), .. }) if aliases < MAX_ALIASES => {
            match maker(tree, init, aliases + 1) {
                Maker::Transparent => Maker::Unknown,
                other => other,
            }
        }
        _ => tree.import_source(symbol).map_or(Maker::Unknown, specifier_maker),
    }
}

fn specifier_maker(specifier: &str) -> Maker {
    match specifier {
        "rmake" => Maker::Transparent,
        _ if specifier.starts_with('.') => Maker::Project,
        _ => Maker::Foreign,
    }
}

/// Whether an expression runs only for its effect.
fn is_discarded(tree: Tree, node: NodeId) -> bool {
    let parent = tree.nodes.parent_id(node);
    match tree.nodes.kind(parent) {
        AstKind::ExpressionStatement(_) => true,
        AstKind::LogicalExpression(logical) => logical.right.span() == tree.span(node) && is_discarded(tree, parent),
        AstKind::ConditionalExpression(choice) => choice.test.span() != tree.span(node) && is_discarded(tree, parent),
        AstKind::SequenceExpression(_) => is_discarded(tree, parent),
        AstKind::UnaryExpression(unary) => unary.operator.is_void(),
        AstKind::ArrowFunctionExpression(_) => matches!(
            callee_of(tree.nodes.parent_kind(parent)),
            Some(Expression::StaticMemberExpression(member)) if member.property.name == "forEach"
        ),
        _ => false,
    }
}

/// Records a statement such as `scale.domain([0, 1])`, `client.retries = 3` or `configure(client)`.
fn record_effect(sites: &mut Sites, node: NodeId, target: Span, arguments: &[Argument], edits: &mut Edits) {
    let tree = sites.tree;
    if !is_discarded(tree, node) {
        return;
    }
    let starting = |span: Span| sites.uses.within(span).first().filter(|found| found.span.start == span.start);
    let is_call = !matches!(tree.nodes.kind(node), AstKind::AssignmentExpression(_));
    let receiver = starting(target).filter(|found| is_call || !found.steps.is_empty());
    let passed =
        arguments.iter().filter_map(|argument| starting(argument.span()).filter(|found| found.span == argument.span()));
    let once = runs_once(tree, node);
    let receiver = receiver.and_then(|found| {
        let is_likely = !found.steps.is_empty() && (once || may_configure(tree, found));
        subject(sites, found, found.steps.len().saturating_sub(1), is_likely)
    });
    let passed: Vec<String> = passed.filter_map(|found| subject(sites, found, found.steps.len(), once)).collect();
    if receiver.is_none() && passed.is_empty() {
        return;
    }
    let (site, reader) = sites.add(node, SiteKind::Origin, "");
    let subjects = format!("{},{}", receiver.as_deref().unwrap_or("[]"), passed.join(","));
    edits.wrap(tree.span(node), "($r_effect($r_on&&$r_mark(),", format!(",$r_on&&[{site},{reader},{subjects}]))"));
}

/// Whether a statement that may run often looks like `client.set(key, value)` on a variable of the module.
fn may_configure(tree: Tree, found: &Use) -> bool {
    let Root::Symbol(symbol) = found.root else { return false };
    let is_named = matches!(found.steps.last(), Some(Step::Name(name)) if !is_everyday_method(name));
    let is_data = matches!(tree.declaration(symbol), AstKind::VariableDeclarator(VariableDeclarator { init: Some(init), .. })
        if matches!(init, Expression::NewExpression(new) if maker(tree, &new.callee, 0) == Maker::Transparent));
    is_named && !is_data && tree.symbol_owner(symbol).is_none()
}

/// The text of an array of a variable and the keys that lead from it to an object that may be changed.
fn subject(sites: &Sites, found: &Use, steps: usize, is_likely: bool) -> Option<String> {
    let Root::Symbol(symbol) = found.root else { return None };
    let tree = sites.tree;
    let is_import = sites.linkage.imported.contains_key(&symbol);
    let is_declared = is_import || tree.declaration(symbol).span().end <= found.span.start;
    if !is_declared || !(is_likely || symbol_maker(tree, symbol, 0) == Maker::Foreign) {
        return None;
    }
    let keys = found.steps[..steps].iter().map_while(|step| match step {
        Step::Name(name) => Some(format!(",{}", quote(name))),
        Step::Computed(_) => None,
    });
    let call = if is_import { "()" } else { "" };
    Some(format!("[{}{call}{}]", tree.scoping.symbol_name(symbol), keys.collect::<String>()))
}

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
