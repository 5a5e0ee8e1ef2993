//! The hash of a site without the names of its variables, by which a result is found again after a rename.
//!
//! A site is described as `HASH PARAMETERS NAME=USE,USE …`, with one `NAME=` for each free variable, in the order in
//! which the hash numbers them. A use is the path read from the variable (`.key`, or `[]` for any other key), then `(`
//! if that is called or `+` if it is turned into text. The engine's `nameless` module reads this.

use std::fmt::Write;

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::{NodeId, SymbolId};
use oxc::span::{GetSpan, Span};
use oxc::syntax::identifier::is_identifier_name;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::tree::Tree;
use crate::uses::{Root, Step, Use, Uses};

/// Stands for the number of parameters where code may take any.
const ANY_NUMBER: usize = 99;

/// One place where a variable's name is written.
struct Mention {
    span: Span,
    symbol: SymbolId,
    /// It is also a property's key, as in `{ rows }`.
    is_shorthand: bool,
    /// The language gives a function or class its name from here.
    names_code: bool,
    /// It is used other than by calling it, so a function's `name` could be read.
    escapes: bool,
    is_printed: bool,
}

/// Where a module writes the names of its variables. Lists are in the order of the text.
#[derive(Default)]
pub struct Mentions {
    list: Vec<Mention>,
    /// Where code can see the names around it as text: `eval`, `with`, a function that is printed.
    reflections: Vec<u32>,
}

impl Mentions {
    pub fn of(tree: Tree) -> Self {
        let mut mentions = Self::default();
        for node in tree.nodes.iter().map(|node| node.id()) {
            mentions.list.extend(mention(tree, node));
            if reflects(tree, node) {
                mentions.reflections.push(tree.span(node).start);
            }
        }
        mentions.list.sort_by_key(|mention| mention.span.start);
        mentions.reflections.sort_unstable();
        mentions
    }

    /// Describes the site of `node`, whose name is `name`.
    pub fn describe(&self, tree: Tree, uses: &Uses, node: NodeId, name: &str) -> String {
        let span = tree.span(node);
        let index = |offset| self.list.partition_point(|mention| mention.span.start < offset);
        let mentions = &self.list[index(span.start)..index(span.end)];
        let class_name = if matches!(tree.nodes.kind(node), AstKind::Class(_)) { name } else { "" };
        let (text, symbols) = numbered(tree, span, mentions, self.reflects_within(span, mentions));
        let hash = rmake_hash::bytes([class_name, &text].join("\0").as_bytes());

        let mut paths = FxHashMap::<SymbolId, Vec<String>>::default();
        for found in uses.within(span) {
            if let Root::Symbol(symbol) = found.root {
                paths.entry(symbol).or_default().push(path(tree, found));
            }
        }
        let mut description = format!("{hash} {}", parameters(tree, uses, node));
        for symbol in symbols.into_iter().filter(|&symbol| is_free(tree, span, symbol)) {
            let mut paths = paths.remove(&symbol).unwrap_or_default();
            paths.sort_unstable();
            paths.dedup();
            _ = write!(description, " {}={}", tree.scoping.symbol_name(symbol), paths.join(","));
        }
        description
    }

    fn reflects_within(&self, span: Span, mentions: &[Mention]) -> bool {
        // A function that is printed where it stands is a site too, and only those around it can see its text.
        let next = self.reflections.partition_point(|&offset| offset <= span.start);
        let code = symbols_where(mentions, |mention| mention.names_code);
        self.reflections.get(next).is_some_and(|&offset| offset < span.end)
            || mentions.iter().any(|mention| mention.is_printed && code.contains(&mention.symbol))
    }
}

fn is_free(tree: Tree, site: Span, symbol: SymbolId) -> bool {
    !site.contains_inclusive(tree.scoping.symbol_span(symbol))
}

fn symbols_where(mentions: &[Mention], test: impl Fn(&Mention) -> bool) -> FxHashSet<SymbolId> {
    mentions.iter().filter(|mention| test(mention)).map(|mention| mention.symbol).collect()
}

/// The text of `span` with a number for each variable, and the variables in that order. Names that the code can see stay.
fn numbered(tree: Tree, span: Span, mentions: &[Mention], sees_all: bool) -> (String, Vec<SymbolId>) {
    let code = symbols_where(mentions, |mention| mention.names_code);
    let seen = symbols_where(mentions, |mention| mention.escapes && code.contains(&mention.symbol));
    let (mut text, mut done) = (String::with_capacity(span.size() as usize), span.start);
    let (mut symbols, mut numbers) = (Vec::new(), FxHashMap::default());
    for mention in mentions {
        text += tree.slice(Span::new(done, mention.span.start));
        done = mention.span.end;
        let name = tree.slice(mention.span);
        if mention.is_shorthand {
            // `{ __proto__ }` makes a property, and `{ __proto__: x }` sets the prototype.
            _ = write!(text, "{name}{}:", if name == "__proto__" { "!" } else { "" });
        }
        let number = *numbers.entry(mention.symbol).or_insert_with(|| {
            symbols.push(mention.symbol);
            symbols.len()
        });
        let shown = if sees_all || seen.contains(&mention.symbol) { name } else { "" };
        // Printed code holds no NUL, so no text can pass for a number.
        _ = write!(text, "\0{number}{shown}\0");
    }
    text += tree.slice(Span::new(done, span.end));
    (text, symbols)
}

fn mention(tree: Tree, node: NodeId) -> Option<Mention> {
    let (symbol, span, is_reference) = match tree.nodes.kind(node) {
        AstKind::BindingIdentifier(id) => (id.symbol_id.get()?, id.span, false),
        AstKind::IdentifierReference(id) => (tree.symbol(id)?, id.span, true),
        _ => return None,
    };
    let parent = tree.nodes.parent_kind(node);
    let is_called = match parent {
        AstKind::CallExpression(call) => call.callee.span() == span,
        AstKind::TaggedTemplateExpression(tagged) => tagged.tag.span() == span,
        _ => false,
    };
    let is_shorthand = tree.nodes.ancestor_kinds(node).take(2).any(|kind| match kind {
        AstKind::ObjectProperty(property) => property.shorthand && property.span.start == span.start,
        AstKind::BindingProperty(property) => property.shorthand && property.span.start == span.start,
        AstKind::AssignmentTargetPropertyIdentifier(property) => property.span.start == span.start,
        _ => false,
    });
    let (names_code, is_printed) = (names_code(parent, is_reference), is_printed(parent, span));
    let is_value = match parent {
        AstKind::Function(function) => function.is_expression(),
        _ => matches!(parent, AstKind::Class(_)),
    };
    let escapes = is_value || is_reference && !is_called;
    Some(Mention { span, symbol, is_shorthand, names_code, escapes, is_printed })
}

fn names_code(parent: AstKind, is_reference: bool) -> bool {
    let value = match parent {
        AstKind::Function(_) | AstKind::Class(_) => return !is_reference,
        AstKind::VariableDeclarator(declarator) => declarator.init.as_ref(),
        AstKind::FormalParameter(parameter) => parameter.initializer.as_deref(),
        AstKind::AssignmentPattern(pattern) => Some(&pattern.right),
        AstKind::AssignmentExpression(assignment) => Some(&assignment.right),
        AstKind::AssignmentTargetWithDefault(target) => Some(&target.init),
        AstKind::AssignmentTargetPropertyIdentifier(target) => target.init.as_ref(),
        _ => None,
    };
    value.is_some_and(|value| value.is_function() || matches!(value, Expression::ClassExpression(_)))
}

/// Whether `parent` turns its child at `span` into text.
fn is_printed(parent: AstKind, span: Span) -> bool {
    match parent {
        AstKind::TemplateLiteral(_) => true,
        AstKind::BinaryExpression(binary) => binary.operator == BinaryOperator::Addition,
        AstKind::StaticMemberExpression(member) => member.property.name == "toString",
        AstKind::CallExpression(call) => call.callee.span() != span && call.callee.is_specific_id("String"),
        _ => false,
    }
}

fn reflects(tree: Tree, node: NodeId) -> bool {
    match tree.nodes.kind(node) {
        AstKind::WithStatement(_) => true,
        AstKind::IdentifierReference(id) => id.name == "eval" && tree.symbol(id).is_none(),
        AstKind::Function(_) | AstKind::ArrowFunctionExpression(_) | AstKind::Class(_) => {
            is_printed(tree.nodes.parent_kind(node), tree.span(node))
        }
        _ => false,
    }
}

fn path(tree: Tree, found: &Use) -> String {
    let mut path = String::new();
    for step in &found.steps {
        match step {
            Step::Name("toString") => return path + "+",
            Step::Name(name) if is_identifier_name(name) => _ = write!(path, ".{name}"),
            _ => path += "[]",
        }
    }
    let user = tree.nodes.ancestor_kinds(found.node).find(|kind| !found.span.contains_inclusive(kind.span()));
    match found.call {
        Some(_) => path + "(",
        None if user.is_some_and(|user| is_printed(user, found.span)) => path + "+",
        None => path,
    }
}

/// How many of its arguments a function can see.
fn parameters(tree: Tree, uses: &Uses, node: NodeId) -> usize {
    let list = match tree.nodes.kind(node) {
        AstKind::Function(function) => &function.params,
        AstKind::ArrowFunctionExpression(arrow) => &arrow.params,
        _ => return ANY_NUMBER,
    };
    let is_own_arguments = |found: &Use| found.root == Root::Receiver("arguments", Some(node));
    if list.rest.is_some() || uses.within(tree.span(node)).iter().any(is_own_arguments) {
        return ANY_NUMBER;
    }
    list.items.len()
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use crate::compile::{Extra, compile};

    /// The description of the first function in `source`.
    fn described(source: &str) -> String {
        let source = format!("export let a, b, rows;\n{source}");
        let (module, _) = compile(Path::new("plan.ts"), &source, &Default::default(), Extra::Nothing).unwrap();
        module.sites.into_iter().next().unwrap().nameless
    }

    fn is_alike(first: &str, second: &str) -> bool {
        described(first)[..32] == described(second)[..32]
    }

    #[test]
    fn names_that_code_cannot_see_do_not_count() {
        for (first, second) in [
            ("function f(x) { const y = x; return y + a }", "function g(p) { const q = p; return q + b }"),
            ("const f = (x) => ({ x })", "const g = (y) => ({ x: y })"),
            ("const f = ({ x = 1 }) => x", "const f = ({ x: y = 1 }) => y"),
            ("function f() { let x; ({ x } = a); return x }", "function f() { let y; ({ x: y } = a); return y }"),
            ("function f(n) { return n && f(n - 1) }", "function g(m) { return m && g(m - 1) }"),
            ("function f() { const g = () => 1; return g() }", "function f() { const h = () => 1; return h() }"),
            ("const f = () => rows.map((r) => r.x)", "const f = () => rows.map((row) => row.x)"),
        ] {
            assert!(is_alike(first, second), "{first}");
        }
    }

    #[test]
    fn names_that_code_can_see_count() {
        for (first, second) in [
            ("const f = (x) => ({ x })", "const f = (y) => ({ y })"),
            ("const f = ({ x }) => x", "const f = ({ y }) => y"),
            ("function f() { return f.name }", "function g() { return g.name }"),
            ("function f() { const g = () => 1; return [g] }", "function f() { const h = () => 1; return [h] }"),
            ("function f(g = () => 1) { return g.name }", "function f(h = () => 1) { return h.name }"),
            ("function f() { return new (class A {})() }", "function f() { return new (class B {})() }"),
            ("class A {}", "class B {}"),
            ("const A = class {}", "const B = class {}"),
            ("const f = (x) => eval('x')", "const f = (y) => eval('x')"),
            ("const f = () => String((x) => x)", "const f = () => String((y) => y)"),
            (
                "function f() { const g = (x) => x; return `${g}` }",
                "function f() { const g = (y) => y; return `${g}` }",
            ),
            ("const f = () => first", "const f = () => second"),
        ] {
            assert!(!is_alike(first, second), "{first}");
        }
    }

    #[test]
    fn which_variable_stands_where_counts() {
        assert!(!is_alike("const f = (x, y) => x - y", "const f = (x, y) => y - x"));
        assert!(!is_alike("const f = () => a - b + a", "const f = () => a - b + b"));
        assert!(!is_alike("const f = (x) => (y) => x", "const f = (x) => (x) => x"));
    }

    #[test]
    fn free_variables_are_listed_with_their_uses() {
        let found = described("const f = (x, y) => b(a.value.length, rows[x], `${b}`)");
        assert_eq!(&found[32..], " 2 b=(,+ a=.value.length rows=[]");
    }
}
