//! An attempt's calls for values that lie in files, and for its child processes.

use napi::Env;
use napi_derive::napi;
use rmake_engine::Source;

use crate::session::WorkerSession;
use crate::shared::thrown;

/// Pipes whose text becomes an attempt's output.
#[napi]
pub struct ChildOutput {
    #[cfg(unix)]
    pipes: rmake_engine::OutputPipes,
}

#[napi]
impl ChildOutput {
    /// For the child's standard output and standard error. There are none on Windows.
    #[napi(catch_unwind)]
    pub fn descriptors(&self) -> Vec<i32> {
        #[cfg(unix)]
        return self.pipes.descriptors();
        #[cfg(not(unix))]
        Vec::new()
    }

    /// Call it once the child has started, and again when it has ended.
    #[napi(catch_unwind)]
    pub fn flush(&mut self) {
        #[cfg(unix)]
        self.pipes.flush();
    }
}

#[napi]
impl WorkerSession {
    /// A read-only file of a target's value, or with `family` of that opened family's `member`.
    #[napi(catch_unwind)]
    pub fn value_path(&mut self, id: u32, declaration: u32, family: Option<u32>, member: u32) -> napi::Result<String> {
        let source = match family {
            Some(family) => Source::Member { family: family as usize, member: member as usize },
            None => Source::Target(declaration),
        };
        Ok(self.attempt(id)?.value_path(source).map_err(thrown)?.to_string_lossy().into_owned())
    }

    /// The folders of kept files and of values.
    #[napi(catch_unwind)]
    pub fn store_folders(&mut self, id: u32) -> napi::Result<Vec<String>> {
        Ok(self.attempt(id)?.store_folders().map(|folder| folder.to_string_lossy().into_owned()).into())
    }

    /// What a child prints after the attempt has ended goes to this process's standard error.
    #[napi(catch_unwind)]
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub fn child_output(&mut self, id: u32) -> napi::Result<ChildOutput> {
        let monitor = self.session().monitor().clone();
        let receive = move |is_error: bool, text: &str| {
            if monitor.with(id, |activity| activity.output.write(is_error, text)).is_none() {
                _ = std::io::Write::write_all(&mut std::io::stderr(), text.as_bytes());
            }
        };
        Ok(ChildOutput {
            #[cfg(unix)]
            pipes: rmake_engine::OutputPipes::new(receive)?,
        })
    }
}

/// Kills the processes that descend from a child of this one. Only Linux can tell which they are.
#[napi(catch_unwind)]
pub fn end_descendants(pid: i32) {
    rmake_engine::end_descendants(pid);
}

/// Has V8 collect its garbage now, by telling it for a moment that a vast amount of memory lies outside its heap.
#[napi(catch_unwind)]
pub fn collect_garbage(env: Env) -> napi::Result<()> {
    const VAST: i64 = 1 << 40;
    env.adjust_external_memory(VAST).and_then(|_| env.adjust_external_memory(-VAST)).map(drop)
}
