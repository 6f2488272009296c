//! The Linux back end.

use std::sync::atomic::AtomicU32;
use std::time::Duration;
use std::{mem, ptr};

use crate::name::Name;

pub(crate) struct Futex;

impl Futex {
    pub(crate) const fn new() -> Self {
        Self
    }

    pub(crate) fn wait(&self, word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
        let Some(timeout) = timeout else {
            return atomic_wait::wait(word, expected);
        };
        // SAFETY: a `timespec` is plain integers, with padding fields on some targets.
        let mut relative: libc::timespec = unsafe { mem::zeroed() };
        // Callers loop, so a timeout cut to what any `time_t` holds is merely an early return.
        relative.tv_sec = i32::try_from(timeout.as_secs()).unwrap_or(i32::MAX).into();
        relative.tv_nsec = timeout.subsec_nanos().cast_signed().into();
        // SAFETY: the kernel only reads `word` and `relative`, which outlive the call.
        unsafe {
            libc::syscall(
                libc::SYS_futex,
                word.as_ptr(),
                libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG,
                expected,
                ptr::from_ref(&relative),
            );
        }
    }

    pub(crate) fn wake(&self, word: &AtomicU32) {
        atomic_wait::wake_one(word);
    }
}

/// Asks about this thread's affinity. `available_parallelism` would allocate.
pub(crate) fn has_several_cpus() -> bool {
    // SAFETY: a `cpu_set_t` is a bit array, and the kernel is told its size.
    unsafe {
        let mut set: libc::cpu_set_t = mem::zeroed();
        // The call fails when there are more CPUs than the set can hold.
        libc::sched_getaffinity(0, size_of_val(&set), &raw mut set) != 0 || libc::CPU_COUNT(&set) > 1
    }
}

pub(crate) fn thread_name() -> Option<Name> {
    let mut buffer = [0u8; 16];
    // SAFETY: the kernel writes at most 16 bytes, the last of them zero.
    unsafe { libc::prctl(libc::PR_GET_NAME, buffer.as_mut_ptr()) };
    let bytes = buffer.split(|&byte| byte == 0).next()?;
    // The kernel may have cut a character in two.
    bytes.utf8_chunks().next().map(|text| Name::new(text.valid()))
}
