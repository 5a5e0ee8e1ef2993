//! What each top-level statement is, and what it imports, declares and exports.

use oxc::ast::ast::{
    Declaration, ExportDefaultDeclarationKind, ExportSpecifier, Expression, ImportDeclaration,
    ImportDeclarationSpecifier, ModuleDeclaration, Statement, VariableDeclarator,
};
use serde::Serialize;

use crate::range::Range;

#[derive(Serialize, Default, Clone, Copy)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Import,
    /// An export list, which declares nothing.
    Export,
    Variable,
    Function,
    /// A class, an enum or a namespace.
    Class,
    /// Nothing that runs.
    Type,
    Expression,
    #[default]
    Other,
}

#[derive(Serialize, Default)]
pub struct TopLevel<'a> {
    #[serde(flatten)]
    range: Range,
    kind: Kind,
    /// The statement without `export`, `export default` or an expression's semicolon.
    body: Range,
    /// The module that it imports from.
    source: Option<&'a str>,
    imports: Vec<Link<'a>>,
    exports: Vec<Link<'a>>,
    declarators: Vec<Declarator<'a>>,
}

/// A name outside a module and the name inside that stands for it. `*` is a whole module, and the `local` of an
/// unnamed default export is empty.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Link<'a> {
    name: &'a str,
    local: &'a str,
    type_only: bool,
}

#[derive(Serialize)]
struct Declarator<'a> {
    #[serde(flatten)]
    range: Range,
    /// Absent for a destructuring pattern.
    name: Option<&'a str>,
    annotation: Option<Range>,
    init: Option<Range>,
    shape: Shape,
}

#[derive(Serialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Shape {
    /// A primitive or a regular expression, written out.
    Literal,
    /// A function or class, or an array or object that is written with one.
    Function,
    /// A primitive, whatever its operands are: arithmetic, a comparison or a template.
    Primitive,
    Other,
}

pub fn top_level<'a>(statement: &Statement<'a>) -> TopLevel<'a> {
    let range = Range::of(statement);
    let found = if let Some(declaration) = statement.as_declaration() {
        declared(declaration)
    } else if let Some(module) = statement.as_module_declaration() {
        linked(module)
    } else if let Statement::ExpressionStatement(it) = statement {
        plain(Kind::Expression, Range::of(&it.expression))
    } else if let Statement::EmptyStatement(_) = statement {
        plain(Kind::Type, range)
    } else {
        plain(Kind::Other, range)
    };
    TopLevel { range, ..found }
}

fn plain<'a>(kind: Kind, body: Range) -> TopLevel<'a> {
    TopLevel { kind, body, ..TopLevel::default() }
}

fn link<'a>(name: &'a str, local: &'a str) -> Link<'a> {
    Link { name, local, type_only: false }
}

fn declared<'a>(declaration: &Declaration<'a>) -> TopLevel<'a> {
    let body = Range::of(declaration);
    match declaration {
        _ if declaration.declare() => plain(Kind::Type, body),
        Declaration::VariableDeclaration(it) => {
            TopLevel { declarators: it.declarations.iter().map(declarator).collect(), ..plain(Kind::Variable, body) }
        }
        Declaration::FunctionDeclaration(_) => plain(Kind::Function, body),
        Declaration::TSTypeAliasDeclaration(_) | Declaration::TSInterfaceDeclaration(_) => plain(Kind::Type, body),
        Declaration::TSImportEqualsDeclaration(_) => plain(Kind::Other, body),
        _ => plain(Kind::Class, body),
    }
}

fn declarator<'a>(it: &VariableDeclarator<'a>) -> Declarator<'a> {
    Declarator {
        range: it.span.into(),
        name: it.id.get_binding_identifier().map(|id| id.name.as_str()),
        annotation: it.type_annotation.as_ref().map(|annotation| Range::of(&annotation.type_annotation)),
        init: it.init.as_ref().map(Range::of),
        shape: it.init.as_ref().map_or(Shape::Other, shape),
    }
}

fn shape(expression: &Expression) -> Shape {
    let holds_function = |it: &Expression| shape(it) == Shape::Function;
    match expression.get_inner_expression() {
        it if it.is_function() => Shape::Function,
        it if it.is_literal() || it.is_no_substitution_template() => Shape::Literal,
        Expression::ClassExpression(_) => Shape::Function,
        Expression::UnaryExpression(it) if it.argument.is_literal() => Shape::Literal,
        Expression::UnaryExpression(_) | Expression::BinaryExpression(_) | Expression::TemplateLiteral(_) => {
            Shape::Primitive
        }
        Expression::ArrayExpression(it)
            if it.elements.iter().filter_map(|item| item.as_expression()).any(holds_function) =>
        {
            Shape::Function
        }
        Expression::ObjectExpression(it)
            if it.properties.iter().filter_map(|item| item.as_property()).any(|item| holds_function(&item.value)) =>
        {
            Shape::Function
        }
        _ => Shape::Other,
    }
}

fn linked<'a>(module: &ModuleDeclaration<'a>) -> TopLevel<'a> {
    let list = |source, exports| TopLevel { source, exports, ..plain(Kind::Export, Range::of(module)) };
    match module {
        ModuleDeclaration::ImportDeclaration(it) => imported(it),
        ModuleDeclaration::ExportDeclaration(it) => {
            let exports = declared_names(&it.declaration).into_iter().map(|name| link(name, name)).collect();
            TopLevel { exports, ..declared(&it.declaration) }
        }
        ModuleDeclaration::ExportDefaultDeclaration(it) => default_export(&it.declaration),
        ModuleDeclaration::ExportNamedDeclaration(it) => list(None, it.specifiers.iter().map(listed).collect()),
        ModuleDeclaration::ExportFromDeclaration(it) => {
            list(Some(it.source.value.as_str()), it.specifiers.iter().map(listed).collect())
        }
        ModuleDeclaration::ExportAllDeclaration(it) => {
            let name = it.exported.as_ref().map_or("*", |name| name.name().as_str());
            list(Some(it.source.value.as_str()), vec![link(name, "*")])
        }
        _ => plain(Kind::Other, Range::of(module)),
    }
}

fn listed<'a>(it: &ExportSpecifier<'a>) -> Link<'a> {
    link(it.exported.name().as_str(), it.local.name().as_str())
}

fn declared_names<'a>(declaration: &Declaration<'a>) -> Vec<&'a str> {
    let ids = match declaration {
        Declaration::VariableDeclaration(it) => {
            it.declarations.iter().flat_map(|declarator| declarator.id.get_binding_identifiers()).collect()
        }
        _ => Vec::from_iter(declaration.id()),
    };
    ids.into_iter().map(|id| id.name.as_str()).collect()
}

fn default_export<'a>(declaration: &ExportDefaultDeclarationKind<'a>) -> TopLevel<'a> {
    let (kind, id) = match declaration {
        ExportDefaultDeclarationKind::FunctionDeclaration(it) => (Kind::Function, it.id.as_ref()),
        ExportDefaultDeclarationKind::ClassDeclaration(it) => (Kind::Class, it.id.as_ref()),
        ExportDefaultDeclarationKind::TSInterfaceDeclaration(it) => (Kind::Type, Some(&it.id)),
        _ => (Kind::Expression, None),
    };
    let exports = vec![link("default", id.map_or("", |id| id.name.as_str()))];
    TopLevel { exports, ..plain(kind, Range::of(declaration)) }
}

fn imported<'a>(declaration: &ImportDeclaration<'a>) -> TopLevel<'a> {
    let one = |specifier: &ImportDeclarationSpecifier<'a>| {
        let (name, type_only) = match specifier {
            ImportDeclarationSpecifier::ImportSpecifier(it) => (it.imported.name().as_str(), it.import_kind.is_type()),
            ImportDeclarationSpecifier::ImportDefaultSpecifier(_) => ("default", false),
            ImportDeclarationSpecifier::ImportNamespaceSpecifier(_) => ("*", false),
        };
        let type_only = type_only || declaration.import_kind.is_type();
        Link { name, local: specifier.local().name.as_str(), type_only }
    };
    TopLevel {
        source: Some(declaration.source.value.as_str()),
        imports: declaration.specifiers.iter().flatten().map(one).collect(),
        ..plain(Kind::Import, declaration.span.into())
    }
}
