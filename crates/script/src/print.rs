//! TypeScript as JavaScript.

use std::path::Path;

use oxc::allocator::Allocator;
use oxc::ast::ast::Program;
use oxc::codegen::{Codegen, CodegenOptions, CommentOptions, IndentChar};
use oxc::parser::Parser;
use oxc::semantic::SemanticBuilder;
use oxc::transformer::{TransformOptions, Transformer};

use crate::outline::module_type;

/// How `strip_types` lays out its result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// For people. Source without types comes back as it is.
    Readable,
    /// Without comments or line breaks.
    OneLine,
}

/// `source` without its types. It must be free of syntax errors.
pub fn strip_types(source: &str, layout: Layout) -> String {
    let allocator = Allocator::default();
    let mut program = Parser::new(&allocator, source, module_type()).parse().program;
    let typed = print(&program, layout);
    let scoping = SemanticBuilder::new().with_enum_eval(true).build(&program).semantic.into_scoping();
    Transformer::new(&allocator, Path::new("script.ts"), &TransformOptions::default())
        .build_with_scoping(scoping, &mut program);
    // The transform marks a module that has lost its last export with `export {}`.
    program.body.retain(|statement| !matches!(statement, oxc::ast::ast::Statement::ExportNamedDeclaration(it) if it.specifiers.is_empty()));
    let code = print(&program, layout);
    match layout {
        // Minified code has line breaks only inside template literals.
        Layout::OneLine => code.replace('\n', "\\n").replace('\u{2028}', "\\u2028").replace('\u{2029}', "\\u2029"),
        Layout::Readable if code == typed => source.to_owned(),
        Layout::Readable => code.trim_end().to_owned(),
    }
}

fn print(program: &Program, layout: Layout) -> String {
    let options = match layout {
        Layout::OneLine => CodegenOptions { comments: CommentOptions::disabled(), ..CodegenOptions::minify() },
        Layout::Readable => CodegenOptions { indent_char: IndentChar::Space, indent_width: 2, ..Default::default() },
    };
    Codegen::new().with_options(options).build(program).code
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn javascript_keeps_its_layout() {
        let source = "const a = [1,  2, 3] // three";
        assert_eq!(strip_types(source, Layout::Readable), source);
    }

    #[test]
    fn types_go() {
        assert_eq!(strip_types("const a: number = f<T>(b)", Layout::Readable), "const a = f(b);");
        assert_eq!(strip_types("export type A = 1", Layout::Readable), "");
    }

    #[test]
    fn one_line_has_no_breaks() {
        assert_eq!(strip_types("// note\nconst a = `x\n${b}`\nf(a)", Layout::OneLine), "const a=`x\\n${b}`;f(a);");
    }
}
