//! Prints a module without types, comments or any trace of its layout.

use std::path::Path;

use oxc::allocator::Allocator;
use oxc::ast::ast::*;
use oxc::ast::builder::AstBuilder;
use oxc::ast_visit::{VisitMut, walk_mut};
use oxc::codegen::{Codegen, CodegenOptions};
use oxc::diagnostics::Diagnostics;
use oxc::parser::{ParseOptions, Parser, ParserReturn};
use oxc::semantic::{ScopeFlags, SemanticBuilder};
use oxc::span::{GetSpan, SourceType};
use oxc::syntax::identifier::is_identifier_name;
use oxc::transformer::Transformer;
use oxc_sourcemap::Token;

use crate::module::Fault;
use crate::source::Lines;
use crate::spans::SourceSpans;
use crate::tsconfig::Dialect;
use crate::{decorators, namespaces};

pub struct Stripped<'a> {
    pub text: String,
    pub is_module: bool,
    pub spans: SourceSpans<'a>,
    /// Empty unless a map was asked for.
    pub tokens: Vec<Token>,
}

pub fn parse<'a>(allocator: &'a Allocator, text: &'a str, source_type: SourceType) -> ParserReturn<'a> {
    let options = ParseOptions {
        preserve_parens: false,
        allow_return_outside_function: !source_type.is_module(),
        ..ParseOptions::default()
    };
    Parser::new(allocator, text, source_type).with_options(options).parse()
}

pub fn strip<'a>(
    allocator: &'a Allocator,
    path: &Path,
    source: &'a str,
    lines: &Lines,
    dialect: &Dialect,
    with_map: bool,
) -> Result<Stripped<'a>, Fault> {
    let source_type = SourceType::from_path(path).unwrap_or_else(|_| SourceType::ts().with_unambiguous(true));
    let ParserReturn { mut program, diagnostics, module_record, .. } = parse(allocator, source, source_type);
    first_error(&diagnostics, lines)?;
    let assigns_exports = program.body.iter().any(|statement| matches!(statement, Statement::TSExportAssignment(_)));
    let is_module = !assigns_exports && (program.source_type.is_module() || module_record.has_module_syntax);

    let built = SemanticBuilder::new().with_check_syntax_error(true).with_enum_eval(true).build(&program);
    first_error(&built.diagnostics, lines)?;
    let mut scoping = built.semantic.into_scoping();
    if namespaces::qualify(&mut program, &scoping, AstBuilder::new(allocator)) {
        scoping = SemanticBuilder::new().with_enum_eval(true).build(&program).semantic.into_scoping();
    }
    if source_type.is_typescript() || path.extension().is_some_and(|extension| extension == "jsx") {
        let transformer = Transformer::new(allocator, path, &dialect.transform_options(&program));
        first_error(&transformer.build_with_scoping(scoping, &mut program).diagnostics, lines)?;
    }

    if let Some(at) = decorators::on_parameter(&program) {
        let hint = "Set \"experimentalDecorators\": true in a tsconfig.json that includes this file.";
        return Err(Fault::new(
            "Only TypeScript's older decorators can be put on a parameter",
            hint,
            lines.position(at),
        ));
    }
    if assigns_exports {
        // The transform marks a file that had imports or exports with `export {}`.
        program.body.retain(
            |statement| !matches!(statement, Statement::ExportNamedDeclaration(export) if export.specifiers.is_empty()),
        );
        if let Some(statement) = program.body.iter().find(|statement| statement.is_module_declaration()) {
            let hint = "Use `export default`, or `import name = require(…)`.";
            return Err(Fault::new(
                "A file with `export =` cannot also use ES imports or exports",
                hint,
                lines.position(statement.span().start),
            ));
        }
    }
    program.hashbang = None;
    Normalise(AstBuilder::new(allocator)).visit_program(&mut program);
    let options = CodegenOptions { source_map_path: with_map.then(|| path.to_owned()), ..CodegenOptions::minify() };
    let printed = Codegen::new().with_options(options).build(&program);
    let tokens = printed.map.map(|map| map.get_tokens().collect()).unwrap_or_default();
    Ok(Stripped { text: printed.code, is_module, spans: SourceSpans::of(&program), tokens })
}

fn first_error(diagnostics: &Diagnostics, lines: &Lines) -> Result<(), Fault> {
    let Some(error) = diagnostics.errors().next() else { return Ok(()) };
    // Of several labels, the earlier ones point at context: an opening bracket, a first declaration.
    let offset = error.labels.iter().map(|label| label.offset()).max().unwrap_or(0);
    let hint = error.help.as_deref().unwrap_or_default();
    Err(Fault::new(format!("Syntax error: {}", error.message), hint, lines.position(offset)))
}

/// Removes the differences that a formatter makes and the printer would keep.
struct Normalise<'a>(AstBuilder<'a>);

impl<'a> VisitMut<'a> for Normalise<'a> {
    fn visit_statements(&mut self, statements: &mut oxc::allocator::Vec<'a, Statement<'a>>) {
        statements.retain(|statement| !matches!(statement, Statement::EmptyStatement(_)));
        walk_mut::walk_statements(self, statements);
    }

    fn visit_statement(&mut self, statement: &mut Statement<'a>) {
        walk_mut::walk_statement(self, statement);
        if let Statement::BlockStatement(block) = statement
            && matches!(block.body.as_slice(), [only] if !only.is_declaration())
            && let Some(only) = block.body.pop()
        {
            *statement = only;
        }
    }

    fn visit_function(&mut self, function: &mut Function<'a>, flags: ScopeFlags) {
        function.pife = false;
        walk_mut::walk_function(self, function, flags);
    }

    fn visit_expression(&mut self, expression: &mut Expression<'a>) {
        match expression {
            Expression::ArrowFunctionExpression(arrow) => arrow.pife = false,
            Expression::TemplateLiteral(template) if !template.quasis[0].lone_surrogates => {
                if let Some(text) = template.single_quasi() {
                    *expression = Expression::new_string_literal(template.span, text, None, &self.0);
                }
            }
            _ => {}
        }
        walk_mut::walk_expression(self, expression);
    }

    fn visit_object_property(&mut self, property: &mut ObjectProperty<'a>) {
        self.unquote(&mut property.key, property.computed);
        walk_mut::walk_object_property(self, property);
    }

    fn visit_binding_property(&mut self, property: &mut BindingProperty<'a>) {
        self.unquote(&mut property.key, property.computed);
        walk_mut::walk_binding_property(self, property);
    }

    fn visit_method_definition(&mut self, method: &mut MethodDefinition<'a>) {
        self.unquote(&mut method.key, method.computed);
        walk_mut::walk_method_definition(self, method);
    }

    fn visit_property_definition(&mut self, property: &mut PropertyDefinition<'a>) {
        self.unquote(&mut property.key, property.computed);
        walk_mut::walk_property_definition(self, property);
    }
}

impl<'a> Normalise<'a> {
    fn unquote(&self, key: &mut PropertyKey<'a>, computed: bool) {
        let (PropertyKey::StringLiteral(literal), false) = (&*key, computed) else { return };
        let (span, text) = (literal.span, literal.value.as_str());
        if is_identifier_name(text) {
            *key = PropertyKey::new_static_identifier(span, text, &self.0);
        } else if let Some(index) = text.parse::<u32>().ok().filter(|index| index.to_string() == text) {
            *key = PropertyKey::new_numeric_literal(span, index.into(), None, NumberBase::Decimal, &self.0);
        }
    }
}
