//! The options of `tsconfig.json` that change what code means.

use oxc::ast::ast::*;
use oxc::ast_visit::{Visit, walk};
use oxc::transformer::{HelperLoaderMode, JsxRuntime, TransformOptions};
use oxc_resolver::CompilerOptions;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Dialect {
    /// Whether a class assigns its fields, as TypeScript did before the language had them, and does not define them.
    assigns_fields: bool,
    has_older_decorators: bool,
    jsx_factory: Option<String>,
    jsx_fragment: Option<String>,
    jsx_import_source: Option<String>,
}

impl Dialect {
    pub fn of(options: &CompilerOptions) -> Self {
        let target = options.target.as_deref().map(str::to_ascii_lowercase);
        let year = target.as_deref().and_then(|target| target.strip_prefix("es")?.parse::<u32>().ok());
        let is_automatic = options.jsx.as_deref().is_some_and(|jsx| jsx.to_ascii_lowercase().starts_with("react-jsx"));
        Self {
            assigns_fields: options
                .use_define_for_class_fields
                .map_or(year.is_some_and(|year| year < 2022), |defines| !defines),
            has_older_decorators: options.experimental_decorators == Some(true),
            jsx_factory: options.jsx_factory.clone().filter(|_| !is_automatic),
            jsx_fragment: options.jsx_fragment_factory.clone(),
            jsx_import_source: options.jsx_import_source.clone(),
        }
    }

    pub fn transform_options(&self, program: &Program) -> TransformOptions {
        let mut options = TransformOptions::default();
        let mut classes = Classes::default();
        if program.source_type.is_typescript() && (self.assigns_fields || self.has_older_decorators) {
            classes.visit_program(program);
        }
        // The rewritten text has another hash, so classes that would behave the same are left as they are.
        options.assumptions.set_public_class_fields = self.assigns_fields && classes.tell_assigning_from_defining;
        options.typescript.remove_class_fields_without_initializer = options.assumptions.set_public_class_fields;
        options.decorator.legacy = self.has_older_decorators && classes.have_decorators;
        options.helper_loader.mode = HelperLoaderMode::External;
        options.jsx.import_source.clone_from(&self.jsx_import_source);
        let has_comment = |word: &str| {
            program.comments.iter().any(|comment| comment.span.source_text(program.source_text).contains(word))
        };
        if program.source_type.is_jsx()
            && (self.jsx_factory.is_some() || has_comment("@jsx "))
            && !has_comment("@jsxImportSource ")
        {
            (options.jsx.runtime, options.jsx.import_source) = (JsxRuntime::Classic, None);
            (options.jsx.pragma, options.jsx.pragma_frag) = (self.jsx_factory.clone(), self.jsx_fragment.clone());
            // An import that only JSX uses must not be taken for a type's.
            self.jsx_factory.iter().for_each(|name| options.typescript.jsx_pragma = name.clone().into());
            self.jsx_fragment.iter().for_each(|name| options.typescript.jsx_pragma_frag = name.clone().into());
        }
        options
    }
}

#[derive(Default)]
struct Classes {
    have_decorators: bool,
    tell_assigning_from_defining: bool,
}

impl<'a> Visit<'a> for Classes {
    fn visit_decorator(&mut self, decorator: &Decorator<'a>) {
        (self.have_decorators, self.tell_assigning_from_defining) = (true, true);
        walk::walk_decorator(self, decorator);
    }

    /// The two differ for a field without a value, for one that may meet a setter or an inherited value, and for one
    /// that comes after the properties which the constructor's parameters declare.
    fn visit_class(&mut self, class: &Class<'a>) {
        let has_parameters = class.body.body.iter().any(|element| {
            matches!(element, ClassElement::MethodDefinition(method) if method.value.params.items.iter().any(FormalParameter::has_modifier))
        });
        self.tell_assigning_from_defining |= class.body.body.iter().any(|element| match element {
            ClassElement::PropertyDefinition(field) if !field.declare && !field.key.is_private_identifier() => {
                field.value.is_none() || class.heritage.is_some() || (has_parameters && !field.r#static)
            }
            _ => false,
        });
        walk::walk_class(self, class);
    }
}
