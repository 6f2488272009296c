//! The Linux back end.
//!
//! atomic-wait has no timed wait. Its calls use a private futex, as ours does, so its wake-up ends
//! either kind of sleep.

use std::sync::atomic::AtomicU32;
use std::time::Duration;

use crate::name::Name;

/// What `SYS_futex` takes as seconds and as nanoseconds.
///
/// That is the kernel's `long`, whatever the C library makes of `time_t`: a 32-bit one may have
/// widened it, and the call has not changed.
type KernelTime = cfg_select! {
    target_arch = "x86_64" => i64,
    _ => libc::c_long,
};

pub(crate) struct Futex;

impl Futex {
    pub(crate) const fn new() -> Self {
        Self
    }

    pub(crate) fn wait(&self, word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
        let Some(timeout) = timeout else {
            return atomic_wait::wait(word, expected);
        };
        // Callers loop, so a timeout cut to 32 bits of seconds is merely an early return.
        let seconds = i32::try_from(timeout.as_secs()).unwrap_or(i32::MAX);
        let relative = [seconds, timeout.subsec_nanos().cast_signed()].map(KernelTime::from);
        let operation = libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG;
        // SAFETY: the kernel only reads `word` and `relative`, which outlive the call.
        unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), operation, expected, &raw const relative) };
    }

    pub(crate) fn wake(&self, word: &AtomicU32) {
        atomic_wait::wake_one(word);
    }

    /// There is no state to recover.
    pub(crate) unsafe fn recover(&self) {}
}

pub(crate) fn thread_name() -> Option<Name> {
    let mut buffer = [0u8; 16];
    // SAFETY: the kernel writes at most 16 bytes, the last of them zero.
    unsafe { libc::prctl(libc::PR_GET_NAME, buffer.as_mut_ptr()) };
    let bytes = buffer.split(|&byte| byte == 0).next()?;
    // The kernel may have cut a character in two.
    bytes.utf8_chunks().next().map(|text| Name::new(text.valid()))
}
