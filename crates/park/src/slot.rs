//! The calling thread's id and record, and the hooks on thread exit and fork that keep them right.
//!
//! The slot has no destructor, so it can be read at any point of a thread's life. An exit hook
//! takes the record out. If the thread waits again after that, it gets one under the same id.
//!
//! A record can be made before its thread asks for it, by the thread that spawned it. The two agree
//! on one record through the system's id for the thread, since the new thread may need its own
//! before it reaches any code of ours: it runs the global allocator first.

use std::mem::ManuallyDrop;
use std::num::{NonZeroU64, NonZeroUsize};
use std::ptr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::id::ThreadId;
use crate::record::Record;
use crate::registry::{self, Keys, RecordRef};
use crate::seat::{self, Row};
use crate::sys::{self, local};

/// The id of the calling thread. This is cheaper than `current().id()`.
#[inline]
#[must_use]
pub fn current_id() -> ThreadId {
    known_id().unwrap_or_else(first_id)
}

/// A number other than zero that tells the calling thread from every other living one, at less cost
/// than its id.
#[inline]
#[must_use]
pub fn thread_mark() -> u64 {
    cfg_select! {
        // Loom reuses an ended thread's addresses without ordering the new thread after the old.
        aqs_loom => current_id().as_u64().get(),
        _ => local::mark(),
    }
}

/// The row of the calling thread's seat, or [nobody's](Row::is_nobodys) if it has leased none.
#[inline]
#[must_use]
pub fn own_row() -> &'static Row {
    match seat::IS_REMEMBERED {
        true => seat::remembered_row(),
        false => seat::row_of(peek().as_ref().map(|record| &record.seat)),
    }
}

/// A row that is the calling thread's own until it exits. `None` if all the seats are taken, or if
/// the thread is in a late destructor.
#[must_use]
pub fn lease_row() -> Option<&'static Row> {
    with(|record| record.seat.lease())
}

#[inline]
fn known_id() -> Option<ThreadId> {
    NonZeroU64::new(local::id()).map(ThreadId)
}

#[cold]
fn first_id() -> ThreadId {
    with(|record| record.id)
}

/// The calling thread's record, if it has one, without touching its count.
#[inline]
fn peek() -> Option<ManuallyDrop<RecordRef>> {
    // SAFETY: the slot owns a count until the thread exits, which it does not do during a call.
    unsafe { RecordRef::from_raw(local::record()) }.map(ManuallyDrop::new)
}

/// Lends the calling thread's record.
#[inline]
pub(crate) fn with<R>(f: impl FnOnce(&RecordRef) -> R) -> R {
    f(&peek().unwrap_or_else(fill))
}

/// This must not ask std about the thread: the allocator can wait while std drops its handle.
#[cold]
fn fill() -> ManuallyDrop<RecordRef> {
    sys::keeping_errno(|| install(own_record()));
    peek().expect("the slot has just been filled")
}

fn own_record() -> RecordRef {
    match known_id() {
        None => first_record(),
        Some(id) => {
            let is_own = |keys: &Keys| keys.id() == id.as_u64().get();
            let record = registry::find_or_insert(is_own, None, || Record::new(id, None));
            record.resume();
            record
        }
    }
}

/// The record that the calling thread's spawner has made for it, or else a new one.
fn first_record() -> RecordRef {
    let (native_id, name) = (sys::own_native_id(), sys::thread_name());
    registry::find_or_insert(
        |keys| keys.has_native_id(native_id) && !keys.is_installed(),
        native_id,
        || Record::new(ThreadId::next(), name),
    )
}

/// The record that a running thread has made for itself, or else a new one called `id`, which must
/// date from before the thread. That rules out a record leaked by an earlier thread with the same
/// native id.
pub(crate) fn spawned_record(native_id: Option<NonZeroUsize>, id: ThreadId) -> RecordRef {
    registry::find_or_insert(
        |keys| keys.has_native_id(native_id) && keys.id() > id.as_u64().get(),
        native_id,
        || Record::new(id, None),
    )
}

/// Makes `record` the calling thread's, unless it has one.
pub(crate) fn install(record: RecordRef) {
    if peek().is_none() {
        record.mark_installed();
        local::set_id(record.id.as_u64().get());
        local::set_record(record.into_raw());
        // These may call `malloc`, which can wait now that the slot is full.
        hook_process();
        sys::at_exit(on_exit);
    }
}

/// # Safety
///
/// `record` must be the count that was put in the calling thread's slot, and the thread must be
/// exiting.
unsafe fn on_exit(record: *const ()) {
    // Under loom the slot is being destroyed. On macOS it may have been, and hold another by now.
    if cfg!(not(aqs_loom)) && local::record() == record {
        local::set_record(ptr::null());
    }
    // SAFETY: this is the slot's count, which the slot no longer has.
    if let Some(record) = unsafe { RecordRef::from_raw(record) } {
        record.forget_native_id();
        record.end();
    }
}

/// Keeps this code mapped for the exit hooks that will point to it, and hooks `fork`.
#[inline]
pub(crate) extern "C" fn hook_process() {
    static HOOKED: AtomicBool = AtomicBool::new(false);

    unsafe extern "C" fn in_child() {
        // SAFETY: the system calls this in a new child, on its only thread.
        unsafe { registry::after_fork(peek().as_ref().map(|record| &***record)) };
    }

    if !HOOKED.load(Relaxed) && !HOOKED.swap(true, Relaxed) {
        #[cfg(all(unix, not(aqs_loom)))]
        crate::guarded::hook_fork();
        sys::hook_process(in_child);
    }
}

/// The first wait is a poor time to do that. It may come while the loader's lock is held by the
/// thread waited for, or while the library is being unloaded, and a program's own fork handlers must
/// find ours registered before them. So where it has been tested, the loader does it.
#[cfg(all(any(target_os = "linux", windows), not(miri)))]
#[used]
#[cfg_attr(unix, unsafe(link_section = ".init_array.00101"))]
#[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
static ON_LOAD: extern "C" fn() = hook_process;

#[cfg(all(test, any(unix, windows), not(aqs_loom)))]
mod tests {
    use super::*;

    /// The order that a test cannot force on `spawn`, in which the new thread comes first.
    #[test]
    fn spawner_finds_the_record_of_its_thread_but_not_of_an_earlier_one() {
        let before = ThreadId::next();
        let look = move || {
            let (own, after) = (current_id(), ThreadId::next());
            assert_eq!(spawned_record(sys::own_native_id(), before).id, own);
            assert_eq!(spawned_record(sys::own_native_id(), after).id, after);
        };
        std::thread::spawn(look).join().unwrap();
    }
}
