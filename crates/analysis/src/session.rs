//! One view of the project's source, shared by the threads of a run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::ByContent;
use crate::compile::{Extra, compile};
use crate::looked_at::{Look, LookedAt};
use crate::module::{Fault, Position, RequestKind};
use crate::resolve::{Resolved, Resolvers};
use crate::source::{decode, unix_lines};
use crate::tsconfig::Dialect;

/// Room for the deepest source that the nesting check lets through. Only the pages that are used take memory.
const STACK_BYTES: usize = 256 << 20;
const MAX_THREADS: usize = 4;
const EXTENSIONS: [&str; 9] = ["ts", "mts", "cts", "tsx", "js", "mjs", "cjs", "jsx", "json"];

static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
    ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build().expect("threads for analysis")
});

/// Runs `work` where the parser has room for any source that passes [`crate::check_nesting`].
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    POOL.install(work)
}

/// The JSON of a source map for the code that [`Session`] makes of `source`.
pub fn source_map(path: &Path, source: &str, dialect: &str) -> Option<String> {
    let dialect = serde_json::from_str(dialect).unwrap_or_default();
    on_large_stack(|| compile(path, source, &dialect, Extra::SourceMap).ok()?.1)
}

/// A function's text without instrumentation, from its text in the code that [`Session`] makes of `source`.
pub fn plain_text(path: &Path, source: &str, dialect: &str, instrumented: &str) -> Option<String> {
    let dialect = serde_json::from_str(dialect).unwrap_or_default();
    on_large_stack(|| compile(path, source, &dialect, Extra::PlainText(instrumented)).ok()?.1)
}

/// What follows from a module's text and dialect: the JSON of its `Module`, and each specifier with whether it is required.
type Compiled = (Vec<(String, bool)>, String);

/// Reads and analyses each file once. Answers are JSON: `{ module, resolved, tsconfig }` or `{ fault }`.
pub struct Session {
    files: LookedAt,
    resolvers: Resolvers,
    by_content: ByContent,
    answers: Mutex<FxHashMap<PathBuf, Arc<OnceLock<String>>>>,
}

impl Session {
    pub fn new(root: &Path, by_content: ByContent) -> Arc<Self> {
        let files = LookedAt::default();
        Arc::new(Self { resolvers: Resolvers::new(root, &files), files, by_content, answers: Mutex::default() })
    }

    pub fn by_content(&self) -> &ByContent {
        &self.by_content
    }

    /// Every path that it has read, or looked for.
    pub fn looked_at(&self) -> Vec<(PathBuf, Look)> {
        self.files.all()
    }

    /// Analyses a file. The project files that it imports are analysed meanwhile, ahead of their turn.
    pub fn module(self: &Arc<Self>, path: &Path) -> String {
        self.start(path).wait().clone()
    }

    /// Starts on a file and its imports, and does not wait.
    pub fn prefetch(self: &Arc<Self>, path: &Path) {
        self.start(path);
    }

    /// Analyses `source` as if it were the content of `path`.
    pub fn module_from(self: &Arc<Self>, path: &Path, source: String) -> String {
        on_large_stack(|| self.answer(path, Ok(unix_lines(source))))
    }

    /// Resolves a specifier that was computed at run time.
    pub fn resolve(&self, importer: &Path, specifier: &str, require: bool) -> String {
        to_json(&self.resolvers.resolve(importer, specifier, require))
    }

    /// What the version of the package in `folder` leaves open, as JSON.
    pub fn installed_with(&self, folder: &Path) -> String {
        to_json(&self.resolvers.installation.installed_with(folder))
    }

    fn start(self: &Arc<Self>, path: &Path) -> Arc<OnceLock<String>> {
        let mut answers = self.answers.lock();
        if let Some(answer) = answers.get(path) {
            return Arc::clone(answer);
        }
        let answer = Arc::new(OnceLock::new());
        answers.insert(path.to_owned(), Arc::clone(&answer));
        let (session, path, slot) = (Arc::clone(self), path.to_owned(), Arc::clone(&answer));
        POOL.spawn_fifo(move || {
            slot.get_or_init(|| session.answer(&path, read(session.files.file(&path))));
        });
        answer
    }

    fn answer(self: &Arc<Self>, path: &Path, source: Result<String, Fault>) -> String {
        let analysed = catch_unwind(AssertUnwindSafe(|| self.analyse(path, &source?))).unwrap_or_else(|_| {
            Err(file_fault("rmake failed to analyse the file", "Please report this, with the file."))
        });
        let unlike_json = |error: serde_json::Error| file_fault(&error.to_string(), "");
        let answer = analysed.and_then(|(module, resolved)| {
            let resolved = serde_json::to_string(&resolved).map_err(unlike_json)?;
            let tsconfig = self.resolvers.tsconfig(path).ok().flatten().map(|config| config.path().to_owned());
            let tsconfig = serde_json::to_string(&tsconfig).map_err(unlike_json)?;
            Ok(format!(r#"{{"module":{module},"resolved":{resolved},"tsconfig":{tsconfig}}}"#))
        });
        answer.unwrap_or_else(|fault| serde_json::json!({ "fault": fault }).to_string())
    }

    /// The module's JSON, and what each of its requests names.
    fn analyse(self: &Arc<Self>, path: &Path, source: &str) -> Result<(String, Vec<Option<Resolved>>), Fault> {
        let (requests, module) = self.compiled(path, source)?;
        // The loader supplies `rmake` itself, and asks again for a request that is left open.
        let resolve = |(specifier, is_require): &(String, bool)| {
            let resolved = (specifier != "rmake").then(|| self.resolvers.resolve(path, specifier, *is_require))?;
            if let Resolved::File { path } = &resolved {
                self.start(path);
            }
            Some(resolved)
        };
        Ok((module, requests.iter().map(resolve).collect()))
    }

    fn compiled(&self, path: &Path, source: &str) -> Result<Compiled, Fault> {
        let tsconfig = self.resolvers.including_tsconfig(path).ok().flatten();
        let dialect = tsconfig.map(|config| Dialect::of(&config.compiler_options)).unwrap_or_default();
        let content = ["analysis", &path.to_string_lossy(), &to_json(&dialect), source];
        if let Some(kept) = self.by_content.get(&content).and_then(|bytes| postcard::from_bytes(&bytes).ok()) {
            return Ok(kept);
        }
        let (module, _) = compile(path, source, &dialect, Extra::Nothing)?;
        let requests =
            module.links.requests.iter().map(|each| (each.specifier.clone(), each.kind == RequestKind::Require));
        let compiled = (requests.collect(), to_json(&module));
        if let Ok(bytes) = postcard::to_stdvec(&compiled) {
            self.by_content.put(&content, bytes);
        }
        Ok(compiled)
    }
}

fn read(path: &Path) -> Result<String, Fault> {
    if path.extension().is_some_and(|extension| !EXTENSIONS.iter().any(|known| extension == *known)) {
        return Err(file_fault(
            "The file is not TypeScript, JavaScript or JSON",
            "Read it in a command, through fileIn().",
        ));
    }
    decode(&std::fs::read(path).map_err(|error| file_fault(&format!("The file cannot be read: {error}"), ""))?)
}

fn file_fault(message: &str, hint: &str) -> Fault {
    Fault::new(message, hint, Position(1, 1))
}

/// Only a path that is not UTF-8 fails to serialise.
fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value)
        .unwrap_or_else(|error| serde_json::json!({ "fault": file_fault(&error.to_string(), "") }).to_string())
}
