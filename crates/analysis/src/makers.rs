//! Guesses whose code a call runs.

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::semantic::SymbolId;

use crate::globals::is_transparent;
use crate::tree::{Tree, string_value};

/// How many variables are followed from a call to the package that it comes from.
const MAX_ALIASES: usize = 4;

/// Whose code a call runs, as far as this module shows.
#[derive(Clone, Copy, PartialEq)]
pub enum Maker {
    /// The language's or rmake's own: the result needs no origin.
    Transparent,
    /// The project's, which records origins itself.
    Project,
    Foreign,
    Unknown,
}

pub fn maker(tree: Tree, callee: &Expression, aliases: usize) -> Maker {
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
        Expression::CallExpression(call) => match tree.required(call).and_then(string_value) {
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

pub fn symbol_maker(tree: Tree, symbol: SymbolId, aliases: usize) -> Maker {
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
