//! Records statements that may change an object whose state is hidden: `scale.domain([0, 1])`, `client.retries = 3`,
//! `configure(client)`, `const id = client.use(plugin)`.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::NodeId;
use oxc::span::{GetSpan, Span};

use crate::captures::Sites;
use crate::conventions::{is_logging_method, is_query_method, is_set_up, is_utility, makes_pure_function};
use crate::edits::Edits;
use crate::makers::{Maker, maker, symbol_maker};
use crate::module::SiteKind;
use crate::origins::{callee_of, is_everyday, runs_once};
use crate::tree::{Tree, quote};
use crate::uses::{Root, Step, Use};

/// Whether an expression runs only for its effect.
pub fn is_discarded(tree: Tree, node: NodeId) -> bool {
    let parent = tree.nodes.parent_id(node);
    match tree.nodes.kind(parent) {
        AstKind::ExpressionStatement(_) => true,
        AstKind::LogicalExpression(logical) => logical.right.span() == tree.span(node) && is_discarded(tree, parent),
        AstKind::ConditionalExpression(choice) => choice.test.span() != tree.span(node) && is_discarded(tree, parent),
        AstKind::SequenceExpression(_) => is_discarded(tree, parent),
        AstKind::UnaryExpression(unary) => unary.operator.is_void(),
        AstKind::ArrowFunctionExpression(_) => runs_for_effect(tree, tree.nodes.parent_id(parent)),
        _ => false,
    }
}

/// Whether a call drops what its callback gives.
fn runs_for_effect(tree: Tree, node: NodeId) -> bool {
    let Some(Expression::StaticMemberExpression(member)) = callee_of(tree.nodes.kind(node)) else { return false };
    member.property.name == "forEach" || (member.property.name == "map" && is_discarded(tree, node))
}

/// `node` is the call with any `await` around it.
pub fn record_call(sites: &mut Sites, node: NodeId, call: &CallExpression, edits: &mut Edits) {
    let (tree, callee) = (sites.tree, &call.callee);
    let found = first_use(sites, callee.span());
    let is_log =
        matches!(callee, Expression::StaticMemberExpression(member) if is_logging_method(&member.property.name));
    if is_log || found.is_some_and(|found| found.span == callee.span() && is_collection(tree, found)) {
        return;
    }
    record_callback(sites, node, call, edits);
    let (once, maker, name) = (runs_once(tree, node), maker(tree, callee, 0), call.callee_name().unwrap_or_default());
    // `d3.range(3).forEach(…)` is about the array, not about `d3`.
    let found = found.filter(|found| found.span == callee.span() || !is_query_method(name));
    let is_likely =
        |found: &&Use| maker == Maker::Foreign || (!found.steps.is_empty() && (once || !is_everyday(callee)));
    let receiver = found.filter(is_likely).and_then(|found| subject(sites, found, found.steps.len().saturating_sub(1)));
    let shares = (maker != Maker::Transparent && !is_everyday(callee)) || is_assign(tree, callee);
    let passed = call.arguments.iter().filter(|_| shares).filter_map(|argument| {
        let found = whole_use(sites, argument.span())?;
        subject(sites, found, found.steps.len()).filter(|_| once || maker == Maker::Foreign || is_foreign(tree, found))
    });
    let passed: Vec<String> = passed.collect();
    let computed = computed_receiver(tree, callee);
    let receiver = private_field(tree, callee).or(receiver).or_else(|| computed.map(|_| "[]".to_owned()));
    if let Some(site) = record(sites, node, receiver, &passed, once || maker == Maker::Foreign, edits) {
        sites.list[site].utility = is_utility(name);
    }
    if let Some(object) = computed {
        edits.wrap(object, "($r_receiver(", format!(",{}))", sites.list.len() - 1));
    }
}

/// `plugins.forEach(dayjs.extend)` calls its argument.
fn record_callback(sites: &mut Sites, node: NodeId, call: &CallExpression, edits: &mut Edits) {
    let tree = sites.tree;
    if let Some(argument) = call.arguments.first().filter(|_| runs_for_effect(tree, node))
        && let Some(found) = whole_use(sites, argument.span())
        && (runs_once(tree, node) || is_foreign(tree, found))
    {
        let receiver = subject(sites, found, found.steps.len());
        record(sites, node, receiver, &[], is_foreign(tree, found), edits);
    }
}

/// A call whose result is used may change its object too. Loops and callbacks map data, so there only set-up counts.
pub fn record_kept_call(sites: &mut Sites, node: NodeId, call: &CallExpression, edits: &mut Edits) {
    let (tree, callee, name) = (sites.tree, &call.callee, call.callee_name().unwrap_or_default());
    // A function that a package made may keep state, as a random generator and an ordinal scale do.
    let called = call.arguments.first().filter(|_| name == "map").map_or(callee.span(), GetSpan::span);
    if let Some(found) = whole_use(sites, called).filter(|found| is_made_function(tree, found)) {
        return keep(sites, node, found, is_set_up(name), edits);
    }
    let Some(found) = whole_use(sites, callee.span()) else { return };
    let is_own_statement = || {
        let statement = tree.nodes.ancestor_kinds(node).find(|kind| kind.is_statement() || kind.is_function_like());
        matches!(
            statement,
            Some(AstKind::VariableDeclaration(_) | AstKind::IfStatement(_) | AstKind::ReturnStatement(_))
        ) && !tree.nodes.ancestor_kinds(node).any(AstKind::is_iteration_statement)
    };
    let maker = maker(tree, callee, 0);
    let may_set_up = maker == Maker::Foreign && is_set_up(name);
    let is_harmless =
        maker == Maker::Transparent || is_query_method(name) || is_logging_method(name) || is_collection(tree, found);
    let is_likely = runs_once(tree, node) || (maker == Maker::Foreign && is_own_statement());
    let may_change = is_likely && !is_harmless && !found.steps.is_empty();
    if may_set_up || may_change {
        keep(sites, node, found, may_set_up, edits);
    }
}

fn is_made_function(tree: Tree, found: &Use) -> bool {
    let (Root::Symbol(symbol), []) = (found.root, &found.steps[..]) else { return false };
    let AstKind::VariableDeclarator(VariableDeclarator { init: Some(init), .. }) = tree.declaration(symbol) else {
        return false;
    };
    is_foreign(tree, found) && !makes_pure_function(tree.slice(init.span()).split('(').next().unwrap_or_default())
}

fn keep(sites: &mut Sites, node: NodeId, called: &Use, may_set_up: bool, edits: &mut Edits) {
    let Some(receiver) = subject(sites, called, called.steps.len().saturating_sub(1)) else { return };
    let (site, reader) = sites.add(node, SiteKind::Origin, "");
    sites.list[site].sets_up = may_set_up;
    let close = format!(",$r_on&&[{site},{reader},{receiver}]))");
    edits.wrap(sites.tree.span(node), "($r_kept($r_on&&$r_start(),", close);
}

/// The object in `clients.get(name).use(plugin)` or `clients[i + 1].use(plugin)`, which cannot be read a second time.
fn computed_receiver(tree: Tree, callee: &Expression) -> Option<Span> {
    let Expression::StaticMemberExpression(member) = callee else { return None };
    let is_computed = matches!(member.object, Expression::CallExpression(_) | Expression::ComputedMemberExpression(_));
    (is_computed && !is_everyday(callee) && !tree.slice(member.span).contains("?.")).then(|| member.object.span())
}

/// Assignments are common in hot loops, so in functions only those to a package's object or below a field are recorded.
pub fn record_assignment(sites: &mut Sites, node: NodeId, assignment: &AssignmentExpression, edits: &mut Edits) {
    let tree = sites.tree;
    let Some(found) = first_use(sites, assignment.left.span()) else { return };
    let may_be_package = runs_once(tree, node) || is_foreign(tree, found);
    let is_likely = match (found.root, &found.steps[..]) {
        (_, []) => false,
        (Root::Symbol(symbol), [.., Step::Name(_)]) => may_be_package || tree.symbol_owner(symbol).is_none(),
        (Root::Receiver(..), [Step::Name(_), .., Step::Name(_)]) => true,
        _ => may_be_package,
    };
    let private = assignment.left.as_member_expression().and_then(|member| private_field(tree, member.object()));
    let receiver = if is_likely { subject(sites, found, found.steps.len() - 1) } else { None };
    let is_named = matches!(assignment.left, AssignmentTarget::StaticMemberExpression(_));
    record(sites, node, private.filter(|_| is_named).or(receiver), &[], may_be_package, edits);
}

fn record(
    sites: &mut Sites,
    node: NodeId,
    receiver: Option<String>,
    passed: &[String],
    foreign: bool,
    edits: &mut Edits,
) -> Option<usize> {
    if receiver.is_none() && passed.is_empty() {
        return None;
    }
    let (site, reader) = sites.add(node, SiteKind::Origin, "");
    sites.list[site].foreign = foreign;
    let subjects = format!("{},{}", receiver.as_deref().unwrap_or("[]"), passed.join(","));
    edits.wrap(
        sites.tree.span(node),
        "($r_effect($r_on&&$r_start(),",
        format!(",$r_on&&[{site},{reader},{subjects}]))"),
    );
    Some(site)
}

fn first_use<'t, 'a>(sites: &Sites<'t, 'a>, span: Span) -> Option<&'t Use<'a>> {
    sites.uses.within(span).first().filter(|found| found.span.start == span.start)
}

fn whole_use<'t, 'a>(sites: &Sites<'t, 'a>, span: Span) -> Option<&'t Use<'a>> {
    first_use(sites, span).filter(|found| found.span == span)
}

fn is_foreign(tree: Tree, found: &Use) -> bool {
    matches!(found.root, Root::Symbol(symbol) if symbol_maker(tree, symbol, 0) == Maker::Foreign)
}

/// Whether a call is of a method of a `Map` or the like, which is read by value.
fn is_collection(tree: Tree, found: &Use) -> bool {
    let (Root::Symbol(symbol), [_]) = (found.root, &found.steps[..]) else { return false };
    let AstKind::VariableDeclarator(VariableDeclarator { init: Some(Expression::NewExpression(new)), .. }) =
        tree.declaration(symbol)
    else {
        return false;
    };
    !tree.scoping.symbol_is_mutated(symbol) && maker(tree, &new.callee, 0) == Maker::Transparent
}

/// The language's own ways to change an argument.
fn is_assign(tree: Tree, callee: &Expression) -> bool {
    matches!(tree.slice(callee.span()), "Object.assign" | "Object.defineProperty" | "Object.defineProperties")
}

/// The subject for an expression that starts with `this.#field`.
fn private_field(tree: Tree, expression: &Expression) -> Option<String> {
    match expression {
        Expression::PrivateFieldExpression(field) if matches!(field.object, Expression::ThisExpression(_)) => {
            Some(format!("[{}]", tree.slice(field.span)))
        }
        Expression::StaticMemberExpression(member) if !is_everyday(expression) => private_field(tree, &member.object),
        _ => None,
    }
}

/// The text of an array of a variable and the keys that lead from it to an object that may be changed.
fn subject(sites: &Sites, found: &Use, steps: usize) -> Option<String> {
    let tree = sites.tree;
    let variable = |symbol| {
        let (name, is_import) = (tree.scoping.symbol_name(symbol), sites.linkage.imported.contains_key(&symbol));
        let is_declared = tree.declaration(symbol).span().end <= found.span.start;
        let is_outer = tree.symbol_owner(symbol) != tree.owner(found.node);
        if is_import { Some(format!("{name}()")) } else { (is_declared || is_outer).then(|| name.to_owned()) }
    };
    let root = match found.root {
        Root::Symbol(symbol) => variable(symbol)?,
        Root::Receiver("this", Some(_)) if steps > 0 => "this".to_owned(),
        _ => return None,
    };
    let keys = found.steps[..steps].iter().map_while(|step| match step {
        Step::Name(name) => Some(quote(name)),
        Step::Computed(Expression::Identifier(id)) => variable(tree.symbol(id)?),
        Step::Computed(key) => key.is_number_literal().then(|| tree.slice(key.span()).to_owned()),
    });
    Some(format!("[{}]", std::iter::once(root).chain(keys).collect::<Vec<_>>().join(",")))
}
