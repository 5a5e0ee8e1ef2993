//! Reports to the loader each expression that may make or change an opaque object, such as a package's client.
//!
//! An operation `a.b(x)` becomes `$r_.end($r_begin(mode, label, site, a, "b"), a.b($r_.arg($r_now(), x)), reader)`, with
//! each argument of the wrappers behind `$r_.on`. The loader tells by the values whether an opaque object took part.
//! An operation counts by the values of its arguments. It also has a site, with its text and variables, where values
//! may not be enough, or where `why` is likely to show it; a site costs analysis far more than the wrappers do.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::NodeId;
use oxc::span::{GetSpan, Span};

use crate::callees::{Callee, classify, is_array, is_constant, is_from_package, only_reads_array};
use crate::captures::Sites;
use crate::edits::Edits;
use crate::module::SiteKind;
use crate::operands::{
    continued_chain, has_optional_link, is_discarded, is_lasting, is_simple, keeper, key, leading_path, member_path,
    outermost, path,
};
use crate::tree::{Tree, callee_of};

/// The bits of an operation's mode. `ts/loader/opaque/operation.ts` has the same.
mod mode {
    pub const NEW: u8 = 1;
    pub const WRITE: u8 = 2;
    /// Nothing uses the result.
    pub const DISCARDED: u8 = 4;
    /// It is at the top level, and in no loop.
    pub const ONCE: u8 = 8;
    /// The result is stored or passed on.
    pub const KEPT: u8 = 16;
    /// The first `$r_.arg` gives the start of the path.
    pub const COMPUTED: u8 = 32;
    /// It also evaluates things that are not reported, so only its site describes it.
    pub const PARTIAL: u8 = 64;
    /// Other code may run before it ends.
    pub const AWAITED: u8 = 128;
}

/// The verbs whose functions run only after the plan has loaded.
const DECLARING: [&str; 5] = ["target", "map", "cross", "combine", "reduce"];

struct Operation {
    node: NodeId,
    mode: u8,
    /// What tells it from other operations with equal values: its operator, and the constants that it is given.
    label: String,
    path: Option<String>,
    /// The expressions whose values are reported, in order.
    reported: Vec<Span>,
    has_site: bool,
}

#[derive(Default)]
pub struct Operations {
    /// The commands that the walk over the nodes has not yet left.
    commands: Vec<Span>,
}

impl Operations {
    /// Call it for each node, parents first.
    pub fn record<'a>(&mut self, sites: &mut Sites<'_, 'a>, node: NodeId, edits: &mut Edits) {
        let (tree, kind) = (sites.tree, sites.tree.nodes.kind(node));
        let start = kind.span().start;
        self.commands.retain(|command| start < command.end);
        if self.commands.iter().any(|command| command.start <= start) {
            return;
        }
        match kind {
            AstKind::CallExpression(_) if sites.linkage.requested.contains_key(&node) => {}
            AstKind::CallExpression(_) | AstKind::NewExpression(_) | AstKind::TaggedTemplateExpression(_) => {
                self.call(sites, node, edits);
            }
            AstKind::AssignmentExpression(assignment) => assign(sites, node, assignment, edits),
            AstKind::UpdateExpression(update) => {
                if let Some(member) = update.argument.as_member_expression() {
                    write(sites, node, member, format!("{}{}", update.operator.as_str(), update.prefix), None, edits);
                }
            }
            AstKind::UnaryExpression(unary) if unary.operator.is_delete() => {
                if let Some(member) = unary.argument.as_member_expression() {
                    write(sites, node, member, "delete".to_owned(), None, edits);
                }
            }
            AstKind::ForOfStatement(statement) => iterate(sites, &statement.right, edits),
            AstKind::SpreadElement(spread) if matches!(tree.nodes.parent_kind(node), AstKind::ArrayExpression(_)) => {
                iterate(sites, &spread.argument, edits);
            }
            AstKind::YieldExpression(YieldExpression { delegate: true, argument: Some(items), .. }) => {
                iterate(sites, items, edits);
            }
            AstKind::VariableDeclarator(declarator) => take(sites, node, declarator, edits),
            AstKind::ReturnStatement(ReturnStatement { argument: Some(value), .. }) if is_in_getter(tree, node) => {
                edits.wrap(value.span(), " $r_.got((", "))");
            }
            _ => {}
        }
    }

    fn call<'a>(&mut self, sites: &mut Sites<'_, 'a>, node: NodeId, edits: &mut Edits) {
        let (tree, kind) = (sites.tree, sites.tree.nodes.kind(node));
        let Some(callee) = callee_of(kind) else { return };
        if let Some(chain) = continued_chain(tree, node) {
            return call_in_chain(sites, chain, callee, edits);
        }
        let (outer, arguments, whose) = (outermost(tree, node), arguments_of(kind), classify(tree, callee));
        let (is_once, is_discarded, keeper) = (tree.runs_once(outer), is_discarded(tree, outer), keeper(tree, outer));
        let is_new = matches!(kind, AstKind::NewExpression(_));
        let is_recorded = match whose {
            Callee::Rmake(name) if DECLARING.contains(&name) => {
                return self
                    .commands
                    .extend(arguments.iter().filter(|each| each.is_function()).map(|each| each.span()));
            }
            Callee::Rmake("ignore" | "noDeps" | "secret") => return mark_unsteady(tree, node, edits),
            Callee::Language("Date") if arguments.is_empty() => return mark_unsteady(tree, node, edits),
            Callee::Rmake(_) => false,
            Callee::Language(name) => {
                // These may change or iterate an argument.
                !arguments.is_empty() && matches!((name, is_new), ("Object" | "Array", false) | ("Map" | "Set", true))
            }
            Callee::Local => is_once || is_discarded && arguments.iter().any(|each| is_from_package(tree, each, 0)),
            _ => is_once || !matches!(kind, AstKind::CallExpression(call) if only_reads_array(tree, call)),
        };
        if !is_recorded {
            return;
        }
        let is_lasting = keeper.is_some_and(|keeper| is_once || whose == Callee::Package || is_lasting(tree, keeper));
        let mut operation = Operation {
            node: outer,
            mode: flag(is_new, mode::NEW)
                | flag(is_discarded, mode::DISCARDED)
                | flag(is_lasting && !matches!(whose, Callee::Language(_)), mode::KEPT),
            label: String::new(),
            path: None,
            reported: Vec::new(),
            has_site: is_lasting
                || is_discarded
                || is_for_each_body(tree, outer)
                || whose == Callee::Package
                || matches!(kind, AstKind::TaggedTemplateExpression(_))
                || arguments.iter().any(|argument| !is_simple(tree, argument)),
        };
        match callee {
            // There is no `this` yet, and the call gives it.
            Expression::Super(_) => operation.mode = mode::NEW,
            _ if callee.is_function() => {}
            _ => match callee.as_member_expression() {
                Some(member) => operation.aim_at(sites, member),
                None => operation.start_at(sites, callee),
            },
        }
        for argument in arguments {
            operation.pass(tree, argument);
        }
        operation.emit(sites, edits);
    }
}

impl Operation {
    fn start_at(&mut self, sites: &Sites, expression: &Expression) {
        self.path = path(sites, expression);
        if self.path.is_some() {
            return;
        }
        if has_optional_link(expression) || matches!(expression, Expression::ChainExpression(_)) {
            self.path = leading_path(sites, expression);
            self.mode |= mode::PARTIAL;
        } else {
            self.path = Some("0".to_owned());
            self.mode |= mode::COMPUTED;
            self.reported.push(expression.span());
        }
    }

    /// Sets the path to a member that is called or written.
    fn aim_at(&mut self, sites: &Sites, member: &MemberExpression) {
        if let (MemberExpression::PrivateFieldExpression(_), 0) = (member, self.mode & mode::WRITE) {
            self.path = member_path(sites, member);
            return;
        }
        self.start_at(sites, member.object());
        let key = key(sites, member);
        self.path = self.path.take().map(|path| format!("{path},{}", key.as_deref().unwrap_or("null")));
        match (member, key) {
            (MemberExpression::ComputedMemberExpression(computed), None) => self.pass(sites.tree, &computed.expression),
            (MemberExpression::PrivateFieldExpression(field), _) => self.label += &field.field.name,
            _ => {}
        }
    }

    fn pass(&mut self, tree: Tree, argument: &Expression) {
        self.label += ",";
        if is_constant(argument) {
            self.label += tree.slice(argument.span());
        } else {
            self.reported.push(argument.span());
        }
    }

    fn emit(self, sites: &mut Sites, edits: &mut Edits) {
        let tree = sites.tree;
        let mode = self.mode
            | flag(tree.runs_once(self.node), mode::ONCE)
            | flag(sites.uses.waits_in(tree.span(self.node)), mode::AWAITED);
        let (site, reader) = if self.has_site || mode & mode::PARTIAL != 0 {
            let (site, reader) = sites.add(self.node, SiteKind::Operation, "");
            (site as isize, format!(",$r_.on&&{reader}"))
        } else {
            (-1, String::new())
        };
        let label = if self.label.is_empty() { 0 } else { rmake_hash::bytes(self.label.as_bytes()).0 >> 80 };
        let path = self.path.map(|path| format!(",{path}")).unwrap_or_default();
        let open = format!("($r_.end($r_.on&&$r_begin({mode},{label},{site}{path}),");
        edits.wrap(tree.span(self.node), open, format!("{reader}))"));
        for span in self.reported {
            // What runs during a wait is a matter of timing, so such a value is unsteady whatever did.
            let unsteady = if sites.uses.waits_in(span) { "$r_.on&&$r_unsteady()," } else { "" };
            edits.wrap(span, format!("($r_.arg($r_.on&&$r_now(),({unsteady}"), ")))");
        }
    }
}

fn flag(is_set: bool, bit: u8) -> u8 {
    if is_set { bit } else { 0 }
}

/// Whether a call is all of a callback that is passed on by a statement, as in `names.forEach((name) => add(name));`.
fn is_for_each_body(tree: Tree, node: NodeId) -> bool {
    let arrow = tree.nodes.parent_id(node);
    matches!(tree.nodes.kind(arrow), AstKind::ArrowFunctionExpression(_))
        && is_discarded(tree, outermost(tree, tree.nodes.parent_id(arrow)))
}

fn arguments_of<'a>(kind: AstKind<'a>) -> Vec<&'a Expression<'a>> {
    let value = |argument: &'a Argument<'a>| match argument {
        Argument::SpreadElement(spread) => &spread.argument,
        _ => argument.to_expression(),
    };
    match kind {
        AstKind::CallExpression(call) => call.arguments.iter().map(value).collect(),
        AstKind::NewExpression(new) => new.arguments.iter().map(value).collect(),
        AstKind::TaggedTemplateExpression(tagged) => tagged.quasi.expressions.iter().collect(),
        _ => Vec::new(),
    }
}

/// The clock and what is ignored may differ from load to load, so an argument that uses them counts by its text.
fn mark_unsteady(tree: Tree, node: NodeId, edits: &mut Edits) {
    edits.wrap(tree.span(node), "($r_.on&&$r_unsteady(),", ")");
}

/// A call in the middle of an optional chain cannot be wrapped, so the whole chain stands for it.
fn call_in_chain(sites: &mut Sites, chain: NodeId, callee: &Expression, edits: &mut Edits) {
    let tree = sites.tree;
    let parent = tree.nodes.parent_kind(chain);
    let is_reference = callee_of(parent).is_some_and(|callee| callee.span() == tree.span(chain))
        || matches!(parent, AstKind::UnaryExpression(unary) if unary.operator.is_delete());
    // A chain that ends in a call is that call's operation.
    let ends_in_call = matches!(tree.nodes.kind(chain), AstKind::ChainExpression(all) if matches!(all.expression, ChainElement::CallExpression(_)));
    if !is_reference && !ends_in_call {
        let path = leading_path(sites, callee);
        Operation {
            node: chain,
            mode: mode::PARTIAL,
            label: String::new(),
            path,
            reported: Vec::new(),
            has_site: true,
        }
        .emit(sites, edits);
    }
}

fn assign(sites: &mut Sites, node: NodeId, assignment: &AssignmentExpression, edits: &mut Edits) {
    if let Some(member) = assignment.left.as_member_expression() {
        return write(sites, node, member, assignment.operator.as_str().to_owned(), Some(&assignment.right), edits);
    }
    let mut members = Vec::new();
    members_in(&assignment.left, &mut members);
    for path in members.into_iter().filter_map(|member| member_path(sites, member)).collect::<Vec<_>>() {
        let mode = mode::WRITE | mode::PARTIAL;
        Operation { node, mode, label: String::new(), path: Some(path), reported: Vec::new(), has_site: true }
            .emit(sites, edits);
    }
}

/// The properties that a destructuring assignment writes.
fn members_in<'t, 'a>(target: &'t AssignmentTarget<'a>, found: &mut Vec<&'t MemberExpression<'a>>) {
    let inner = |item: &'t AssignmentTargetMaybeDefault<'a>| match item {
        AssignmentTargetMaybeDefault::AssignmentTargetWithDefault(default) => &default.binding,
        _ => item.to_assignment_target(),
    };
    let parts: Vec<_> = match target {
        AssignmentTarget::ArrayAssignmentTarget(array) => {
            array.elements.iter().flatten().map(inner).chain(array.rest.iter().map(|rest| &rest.target)).collect()
        }
        AssignmentTarget::ObjectAssignmentTarget(object) => {
            let named = object.properties.iter().filter_map(|property| match property {
                AssignmentTargetProperty::AssignmentTargetPropertyProperty(named) => Some(inner(&named.binding)),
                AssignmentTargetProperty::AssignmentTargetPropertyIdentifier(_) => None,
            });
            named.chain(object.rest.iter().map(|rest| &rest.target)).collect()
        }
        _ => return found.extend(target.as_member_expression()),
    };
    parts.into_iter().for_each(|part| members_in(part, found));
}

/// The value that is written needs no wrapper of its own: it is the operation's result.
fn write(
    sites: &mut Sites,
    node: NodeId,
    member: &MemberExpression,
    label: String,
    value: Option<&Expression>,
    edits: &mut Edits,
) {
    let tree = sites.tree;
    let is_named = matches!(member, MemberExpression::StaticMemberExpression(_));
    let is_own_field = matches!(member.object(), Expression::ThisExpression(_));
    let has_site = tree.runs_once(node)
        || is_named && !is_own_field
        || is_from_package(tree, member.object(), 0)
        || value.is_some_and(|value| !is_simple(tree, value));
    let mode = mode::WRITE | flag(is_discarded(tree, node), mode::DISCARDED);
    let mut operation = Operation { node, mode, label, path: None, reported: Vec::new(), has_site };
    operation.aim_at(sites, member);
    operation.emit(sites, edits);
}

/// Iterating an opaque object may advance it, and its items come out of it.
fn iterate(sites: &Sites, items: &Expression, edits: &mut Edits) {
    match path(sites, items) {
        _ if is_array(sites.tree, items, 0) => {}
        // This form keeps the variable's name in the language's "is not iterable".
        Some(path) => edits.wrap(items.span(), format!("($r_.on&&$r_items({path})||"), ")"),
        None => edits.wrap(items.span(), "($r_.each((", ")))"),
    }
}

/// `const statement = db.statements.insert` and `const { get } = client` take something out of an object.
fn take(sites: &Sites, node: NodeId, declarator: &VariableDeclarator, edits: &mut Edits) {
    let (tree, Some(init)) = (sites.tree, &declarator.init) else { return };
    if matches!(declarator.id, BindingPattern::ArrayPattern(_)) {
        return iterate(sites, init, edits);
    }
    let awaited = if let Expression::AwaitExpression(wait) = init { &wait.argument } else { init };
    let is_taking = !declarator.id.is_binding_identifier()
        || awaited.is_member_expression()
        || matches!((init, awaited), (Expression::AwaitExpression(_), Expression::Identifier(_)));
    if !is_taking || !tree.is_in_statement(node) {
        return;
    }
    let names: Vec<&str> = declarator.id.get_binding_identifiers().iter().map(|id| id.name.as_str()).collect();
    let mut start = awaited;
    while let Some(member) = start.as_member_expression().filter(|_| path(sites, start).is_none()) {
        start = member.object();
    }
    // Without a path, the loader takes the result of the operation that has just ended.
    let source = match (path(sites, start), start) {
        (Some(path), _) => format!(",{path}"),
        (_, Expression::CallExpression(_) | Expression::NewExpression(_) | Expression::AwaitExpression(_)) => {
            String::new()
        }
        _ => return,
    };
    let pattern = if declarator.id.is_binding_identifier() { "" } else { tree.slice(declarator.id.span()) };
    let keys =
        if awaited.is_member_expression() { tree.slice(Span::new(start.span().end, awaited.span().end)) } else { "" };
    let label = rmake_hash::bytes([pattern, keys].concat().as_bytes()).0 >> 80;
    let close = format!(",$r_t{}=$r_.on&&$r_took({label},[{}]{source})", declarator.span.start, names.join(","));
    edits.wrap(declarator.span, "", close);
}

fn is_in_getter(tree: Tree, node: NodeId) -> bool {
    tree.owner(node).is_some_and(|function| match tree.nodes.parent_kind(function) {
        AstKind::MethodDefinition(method) => method.kind == MethodDefinitionKind::Get,
        AstKind::ObjectProperty(property) => property.kind == PropertyKind::Get,
        _ => false,
    })
}
