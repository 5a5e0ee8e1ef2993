//! Finds the file that a specifier names, as a TypeScript user expects.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use oxc_resolver::{
    ModuleType, Resolution, ResolveContext, ResolveError, ResolveOptions, ResolverGeneric, TsConfig, TsconfigDiscovery,
};
use parking_lot::RwLock;
use serde::Serialize;

use crate::installed::Installation;
use crate::looked_at::LookedAt;

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Resolved {
    Builtin {
        name: String,
    },
    File {
        path: PathBuf,
    },
    /// A file under `node_modules`, once links are followed.
    Package {
        path: PathBuf,
        folder: PathBuf,
        name: String,
        version: String,
        esm: bool,
    },
    Missing {
        reason: Option<String>,
        tried: Vec<PathBuf>,
    },
}

/// What Node's `--conditions` add for this process.
static CONDITIONS: RwLock<Vec<String>> = RwLock::new(Vec::new());

/// Sets the conditions that later sessions resolve a package's `exports` and `imports` with, beside the usual ones.
pub fn set_conditions(conditions: Vec<String>) {
    *CONDITIONS.write() = conditions;
}

type Found = Result<Option<Arc<TsConfig>>, ResolveError>;

/// Resolvers that share one view of the file system.
pub struct Resolvers {
    root: PathBuf,
    files: LookedAt,
    pub installation: Installation,
    /// By whether TypeScript files come first, then by whether the request is a `require`.
    table: [[ResolverGeneric<LookedAt>; 2]; 2],
}

impl Resolvers {
    pub fn new(root: &Path, files: &LookedAt) -> Self {
        let base = ResolverGeneric::new_with_file_system(files.clone(), options(false, false));
        let table =
            [false, true].map(|typed| [false, true].map(|require| base.clone_with_options(options(typed, require))));
        Self {
            root: root.to_owned(),
            files: files.clone(),
            installation: Installation::new(root, files.clone()),
            table,
        }
    }

    /// The `tsconfig.json` that includes a file. Only its options apply to the file's code.
    pub fn including_tsconfig(&self, file: &Path) -> Found {
        let text = file.to_string_lossy();
        // The resolver takes the path for a specifier, in which `#` can be escaped and `?` cannot.
        if text.contains('?') {
            return self.nearest_tsconfig(file);
        }
        self.table[0][0].find_tsconfig(text.replace('#', "\0#"))
    }

    /// The `tsconfig.json` whose `paths` apply to a file: the one that includes it, or else the nearest.
    pub fn tsconfig(&self, file: &Path) -> Found {
        self.including_tsconfig(file)?.map_or_else(|| self.nearest_tsconfig(file), |config| Ok(Some(config)))
    }

    fn nearest_tsconfig(&self, file: &Path) -> Found {
        let folders = file.ancestors().skip(1).take_while(|folder| !folder.ends_with("node_modules"));
        let nearest = folders.map(|folder| folder.join("tsconfig.json")).find(|path| self.files.file(path).is_file());
        nearest.map(|path| self.table[0][0].resolve_tsconfig(path)).transpose()
    }

    pub fn resolve(&self, importer: &Path, specifier: &str, require: bool) -> Resolved {
        let typed = !importer
            .extension()
            .is_some_and(|extension| ["js", "mjs", "cjs", "jsx"].iter().any(|js| extension == *js));
        match self.attempt(importer, specifier, typed, require) {
            // A package may ship its sources beside the files that Node can run.
            Resolved::Package { .. } if typed => self.attempt(importer, specifier, false, require),
            resolved => resolved,
        }
    }

    fn attempt(&self, importer: &Path, specifier: &str, typed: bool, require: bool) -> Resolved {
        let resolver = &self.table[usize::from(typed)][usize::from(require)];
        // A broken tsconfig.json matters only to a specifier that cannot be found without it.
        let tsconfig = self.tsconfig(importer);
        let (folder, mut context) = (importer.parent().unwrap_or(importer), ResolveContext::default());
        let config = tsconfig.as_ref().ok().and_then(Option::as_deref);
        let error = match resolver.resolve_with_context(folder, specifier, config, &mut context) {
            Ok(resolution) => return self.classify(&resolution),
            Err(ResolveError::Builtin { resolved, .. }) => return Resolved::Builtin { name: resolved },
            Err(error) => error,
        };
        let reason = match error {
            ResolveError::NotFound(_) | ResolveError::ExtensionAlias(..) => tsconfig.err(),
            other => Some(other),
        };
        let tried = context.missing_dependencies.into_iter().filter(|path| self.package_folder(path).is_none());
        Resolved::Missing { reason: reason.map(|error| error.to_string()), tried: tried.collect() }
    }

    fn classify(&self, resolution: &Resolution) -> Resolved {
        let path = resolution.path().to_owned();
        let Some((folder, name)) = self.package_folder(&path) else { return Resolved::File { path } };
        let esm = resolution.module_type() == Some(ModuleType::Module);
        Resolved::Package { version: self.installation.version(&folder), path, folder, name, esm }
    }

    /// The folder and the name of the installed package that holds `path`.
    fn package_folder(&self, path: &Path) -> Option<(PathBuf, String)> {
        let modules = path.ancestors().find(|folder| folder.ends_with("node_modules"))?;
        if path.starts_with(&self.root) && self.root.starts_with(modules) {
            return None;
        }
        let mut parts = path.strip_prefix(modules).ok()?.iter().map(|part| part.to_string_lossy());
        let first = parts.next()?;
        let name = if first.starts_with('@') { format!("{first}/{}", parts.next()?) } else { first.into_owned() };
        Some((modules.join(&name), name))
    }
}

fn options(typed: bool, require: bool) -> ResolveOptions {
    let list = |items: &[&str]| items.iter().map(|&item| item.to_owned()).collect::<Vec<_>>();
    let ordered = |ts: &[&str], js: &[&str]| list(&if typed { [ts, js] } else { [js, ts] }.concat());
    let alias = |js: &str, ts: &[&str]| (js.to_owned(), ordered(ts, &[js]));
    ResolveOptions {
        tsconfig: Some(TsconfigDiscovery::Auto),
        condition_names: [
            list(&["node", "node-addons", "module-sync", if require { "require" } else { "import" }]),
            CONDITIONS.read().clone(),
        ]
        .concat(),
        extensions: ordered(&[".ts", ".tsx", ".mts", ".cts"], &[".js", ".mjs", ".cjs", ".jsx", ".json", ".node"]),
        extension_alias: vec![alias(".js", &[".ts", ".tsx"]), alias(".mjs", &[".mts"]), alias(".cjs", &[".cts"])],
        builtin_modules: true,
        module_type: true,
        ..ResolveOptions::default()
    }
}
