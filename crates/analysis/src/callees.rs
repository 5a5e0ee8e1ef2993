//! What a module's own text shows about whose code a call runs. This saves work; the loader decides by the values.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::SymbolId;

use crate::globals::{ARRAY_MAKERS, ARRAY_READERS, is_transparent};
use crate::tree::{Tree, string_value};

/// How many variables are followed from a call to the package that it comes from.
const MAX_ALIASES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Callee<'a> {
    /// One of the language's functions of plain data, by the name of its global.
    Language(&'a str),
    /// An export of rmake, by its name.
    Rmake(&'a str),
    /// A function or a class without a base that this module declares. Its own code is recorded.
    Local,
    /// Something that comes from a package or from Node.
    Package,
    Unknown,
}

pub fn classify<'a>(tree: Tree<'_, 'a>, callee: &Expression<'a>) -> Callee<'a> {
    match callee {
        Expression::Identifier(id) => match tree.symbol(id) {
            None if is_transparent(&id.name) => return Callee::Language(id.name.as_str()),
            Some(symbol) if is_local_function(tree, symbol) => return Callee::Local,
            Some(symbol) if tree.import_source(symbol) == Some("rmake") => {
                if let AstKind::ImportSpecifier(specifier) = tree.declaration(symbol) {
                    return Callee::Rmake(specifier.imported.name().as_str());
                }
            }
            _ => {}
        },
        Expression::StaticMemberExpression(member) => {
            if let Expression::Identifier(id) = &member.object {
                match tree.symbol(id) {
                    None if is_transparent(&id.name) => return Callee::Language(id.name.as_str()),
                    Some(symbol) if tree.import_source(symbol) == Some("rmake") && is_namespace(tree, symbol) => {
                        return Callee::Rmake(member.property.name.as_str());
                    }
                    _ => {}
                }
            }
        }
        _ if callee.is_function() => return Callee::Local,
        _ => {}
    }
    if is_from_package(tree, callee, 0) { Callee::Package } else { Callee::Unknown }
}

fn is_namespace(tree: Tree, symbol: SymbolId) -> bool {
    !matches!(tree.declaration(symbol), AstKind::ImportSpecifier(_))
}

/// What a variable that is never assigned again was declared with.
fn initialiser<'a>(tree: Tree<'_, 'a>, symbol: SymbolId) -> Option<&'a Expression<'a>> {
    let AstKind::VariableDeclarator(declarator) = tree.declaration(symbol) else { return None };
    declarator
        .init
        .as_ref()
        .filter(|_| declarator.id.is_binding_identifier() && !tree.scoping.symbol_is_mutated(symbol))
}

fn is_local_function(tree: Tree, symbol: SymbolId) -> bool {
    match tree.declaration(symbol) {
        _ if tree.scoping.symbol_is_mutated(symbol) => false,
        AstKind::Function(_) => true,
        AstKind::Class(class) => class.heritage.is_none(),
        _ => initialiser(tree, symbol).is_some_and(Expression::is_function),
    }
}

pub fn is_from_package(tree: Tree, expression: &Expression, aliases: usize) -> bool {
    let through = |inner: &Expression| is_from_package(tree, inner, aliases);
    let is_package = |specifier: &str| specifier != "rmake" && !specifier.starts_with('.');
    match expression {
        Expression::Identifier(id) => match tree.symbol(id).map(|symbol| (symbol, tree.declaration(symbol))) {
            None => !is_transparent(&id.name),
            Some((_, AstKind::VariableDeclarator(VariableDeclarator { init: Some(init), .. }))) => {
                aliases < MAX_ALIASES && is_from_package(tree, init, aliases + 1)
            }
            Some((symbol, _)) => tree.import_source(symbol).is_some_and(is_package),
        },
        Expression::CallExpression(call) => {
            tree.required(call).and_then(string_value).map_or_else(|| through(&call.callee), is_package)
        }
        Expression::ImportExpression(import) => string_value(&import.source).is_some_and(is_package),
        Expression::NewExpression(new) => through(&new.callee),
        Expression::AwaitExpression(wait) => through(&wait.argument),
        _ => expression.as_member_expression().is_some_and(|member| through(member.object())),
    }
}

/// Whether an expression is certain to give one of the language's arrays.
pub fn is_array(tree: Tree, expression: &Expression, aliases: usize) -> bool {
    match expression {
        Expression::ArrayExpression(_) => true,
        Expression::Identifier(id) => {
            let init = tree.symbol(id).and_then(|symbol| initialiser(tree, symbol));
            aliases < MAX_ALIASES && init.is_some_and(|init| is_array(tree, init, aliases + 1))
        }
        Expression::CallExpression(call) => calls_array_method(tree, &call.callee, &ARRAY_MAKERS, aliases),
        _ => false,
    }
}

fn calls_array_method(tree: Tree, callee: &Expression, names: &[&str], aliases: usize) -> bool {
    matches!(callee, Expression::StaticMemberExpression(member)
        if names.contains(&member.property.name.as_str()) && is_array(tree, &member.object, aliases))
}

/// Whether a call only reads an array, with arguments that are written out.
pub fn only_reads_array(tree: Tree, call: &CallExpression) -> bool {
    let is_written_out =
        |argument: &Argument| argument.as_expression().is_some_and(|value| value.is_function() || is_constant(value));
    call.arguments.iter().all(is_written_out)
        && [&ARRAY_MAKERS[..], &ARRAY_READERS].iter().any(|names| calls_array_method(tree, &call.callee, names, 0))
}

pub fn is_constant(expression: &Expression) -> bool {
    expression.is_literal() || string_value(expression).is_some()
}
