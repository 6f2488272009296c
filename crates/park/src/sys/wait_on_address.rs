//! The Windows back end.
//!
//! atomic-wait has no timed wait. Its calls wait on an address, as ours does, so its wake-up ends
//! either kind of sleep.

use std::ffi::c_void;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

// A raw import needs no import library. On 32-bit x86 the exported names are not decorated.
#[cfg_attr(
    target_arch = "x86",
    link(name = "api-ms-win-core-synch-l1-2-0", kind = "raw-dylib", import_name_type = "undecorated")
)]
#[cfg_attr(not(target_arch = "x86"), link(name = "api-ms-win-core-synch-l1-2-0", kind = "raw-dylib"))]
unsafe extern "system" {
    fn WaitOnAddress(word: *const c_void, expected: *const c_void, size: usize, millis: u32) -> i32;
}

const INFINITE: u32 = u32::MAX;

pub(crate) struct Futex;

impl Futex {
    pub(crate) const fn new() -> Self {
        Self
    }

    pub(crate) fn wait(&self, word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
        let Some(timeout) = timeout else {
            return atomic_wait::wait(word, expected);
        };
        // Rounded up, or the last millisecond would be a spin. Callers loop, so a timeout that is
        // cut short is merely an early return.
        let millis = timeout.as_nanos().div_ceil(1_000_000);
        let millis = u32::try_from(millis).unwrap_or(INFINITE).min(INFINITE - 1);
        // SAFETY: the system only reads the two words, which outlive the call.
        unsafe { WaitOnAddress(word.as_ptr().cast(), (&raw const expected).cast(), 4, millis) };
    }

    pub(crate) fn wake(&self, word: &AtomicU32) {
        atomic_wait::wake_one(word);
    }

    /// There is no state to recover.
    pub(crate) unsafe fn recover(&self) {}
}

pub(crate) fn thread_name() -> Option<crate::name::Name> {
    None
}
