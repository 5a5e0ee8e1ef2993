//! One view of the project's source, shared by the threads of a run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::compile::{Extra, compile};
use crate::module::{Fault, Module, Position, RequestKind};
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

#[derive(Serialize)]
#[serde(untagged)]
enum Answer {
    Module { module: Module, tsconfig: Option<PathBuf> },
    Fault { fault: Fault },
}

/// Reads and analyses each file once. Answers are JSON: `{ module, tsconfig }` or `{ fault }`.
pub struct Session {
    resolvers: Resolvers,
    answers: Mutex<FxHashMap<PathBuf, Arc<OnceLock<String>>>>,
}

impl Session {
    pub fn new(root: &Path) -> Arc<Self> {
        Arc::new(Self { resolvers: Resolvers::new(root), answers: Mutex::default() })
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
            slot.get_or_init(|| session.answer(&path, read(&path)));
        });
        answer
    }

    fn answer(self: &Arc<Self>, path: &Path, source: Result<String, Fault>) -> String {
        let analysed = catch_unwind(AssertUnwindSafe(|| self.analyse(path, &source?))).unwrap_or_else(|_| {
            Err(file_fault("rmake failed to analyse the file", "Please report this, with the file."))
        });
        to_json(&match analysed {
            Ok(module) => {
                let tsconfig = self.resolvers.tsconfig(path).ok().flatten().map(|config| config.path().to_owned());
                Answer::Module { module, tsconfig }
            }
            Err(fault) => Answer::Fault { fault },
        })
    }

    fn analyse(self: &Arc<Self>, path: &Path, source: &str) -> Result<Module, Fault> {
        let tsconfig = self.resolvers.including_tsconfig(path).ok().flatten();
        let dialect = tsconfig.map(|config| Dialect::of(&config.compiler_options)).unwrap_or_default();
        let (mut module, _) = compile(path, source, &dialect, Extra::Nothing)?;
        // The loader supplies `rmake` itself, and asks again for a request that is left open.
        for request in module.links.requests.iter_mut().filter(|request| request.specifier != "rmake") {
            let resolved = self.resolvers.resolve(path, &request.specifier, request.kind == RequestKind::Require);
            if let Resolved::File { path } = &resolved {
                self.start(path);
            }
            request.resolved = Some(resolved);
        }
        Ok(module)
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
