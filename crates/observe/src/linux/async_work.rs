//! Follows the work that an addon gives to Node's thread pool, so that it runs for the observation that queued it.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_int};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;

use super::addons::{caller, replace_caller};
use super::imports::address_of;
use crate::Observation;

type Execute = unsafe extern "C-unwind" fn(env: usize, data: usize);
type Complete = unsafe extern "C-unwind" fn(env: usize, status: c_int, data: usize);
type Create = unsafe extern "C" fn(usize, usize, usize, Option<Execute>, Option<Complete>, usize, *mut usize) -> c_int;
type Handle = unsafe extern "C" fn(env: usize, handle: usize) -> c_int;

static CREATE: AtomicUsize = AtomicUsize::new(0);
static QUEUE: AtomicUsize = AtomicUsize::new(0);
static DELETE: AtomicUsize = AtomicUsize::new(0);
/// By Node's handle, until the addon deletes it.
static WORK: Mutex<BTreeMap<usize, Arc<Work>>> = Mutex::new(BTreeMap::new());

struct Work {
    execute: Execute,
    complete: Option<Complete>,
    data: usize,
    /// Set from queueing to completion.
    owner: Mutex<Option<Arc<Observation>>>,
}

pub(super) fn replacement(name: &CStr) -> Option<usize> {
    let (real, stand_in) = match name.to_bytes() {
        b"napi_create_async_work" => (&CREATE, create as *const ()),
        b"napi_queue_async_work" => (&QUEUE, queue as *const ()),
        b"napi_delete_async_work" => (&DELETE, delete as *const ()),
        _ => return None,
    };
    let address = Some(address_of(name)).filter(|&address| address != 0)?;
    real.store(address, Ordering::SeqCst);
    Some(stand_in as usize)
}

unsafe extern "C" fn create(
    env: usize,
    resource: usize,
    name: usize,
    execute: Option<Execute>,
    complete: Option<Complete>,
    data: usize,
    handle: *mut usize,
) -> c_int {
    // SAFETY: these are the arguments of the real function, and `WORK` keeps the new data alive as long as the handle.
    unsafe {
        let real = std::mem::transmute::<usize, Create>(CREATE.load(Ordering::Relaxed));
        let Some(execute) = execute else { return real(env, resource, name, None, complete, data, handle) };
        let work = Arc::new(Work { execute, complete, data, owner: Mutex::new(None) });
        let status =
            real(env, resource, name, Some(on_execute), Some(on_complete), Arc::as_ptr(&work) as usize, handle);
        if status == 0 {
            WORK.lock().insert(*handle, work);
        }
        status
    }
}

unsafe extern "C" fn queue(env: usize, handle: usize) -> c_int {
    let work = WORK.lock().get(&handle).cloned();
    work.iter().for_each(|work| work.set_owner(caller()));
    // SAFETY: these are the arguments of the real function.
    let status = unsafe { std::mem::transmute::<usize, Handle>(QUEUE.load(Ordering::Relaxed))(env, handle) };
    work.iter().filter(|_| status != 0).for_each(|work| work.set_owner(None));
    status
}

unsafe extern "C" fn delete(env: usize, handle: usize) -> c_int {
    let work = WORK.lock().remove(&handle);
    work.iter().for_each(|work| work.set_owner(None));
    // SAFETY: these are the arguments of the real function.
    unsafe { std::mem::transmute::<usize, Handle>(DELETE.load(Ordering::Relaxed))(env, handle) }
}

unsafe extern "C-unwind" fn on_execute(env: usize, work: usize) {
    // SAFETY: an addon may not delete work that is running.
    unsafe {
        let work = &*(work as *const Work);
        let (execute, data, owner) = (work.execute, work.data, work.owner.lock().clone());
        replace_caller(owner);
        execute(env, data);
    }
    replace_caller(None);
}

unsafe extern "C-unwind" fn on_complete(env: usize, status: c_int, work: usize) {
    // SAFETY: the addon's function may delete the work, so nothing of it is used after that call.
    unsafe {
        let work = &*(work as *const Work);
        work.set_owner(None);
        if let Some(complete) = work.complete {
            complete(env, status, work.data);
        }
    }
}

impl Work {
    fn set_owner(&self, owner: Option<Arc<Observation>>) {
        owner.iter().for_each(|owner| owner.begin_work());
        std::mem::replace(&mut *self.owner.lock(), owner).iter().for_each(|former| former.end_work());
    }
}
