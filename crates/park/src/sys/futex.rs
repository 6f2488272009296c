//! The Linux back end.

use std::sync::atomic::AtomicU32;
use std::time::Duration;
use std::ptr;

use crate::name::Name;

/// What `SYS_futex` takes as seconds and as nanoseconds.
///
/// That is the kernel's `long`, whatever the C library makes of `time_t`: a 32-bit one may have
/// widened it, and the call has not changed. RISC-V never had the narrow call.
type KernelTime = cfg_select! {
    any(target_arch = "riscv32", target_arch = "x86_64") => i64,
    _ => libc::c_long,
};

const SYS_FUTEX: libc::c_long = cfg_select! {
    target_arch = "riscv32" => libc::SYS_futex_time64,
    _ => libc::SYS_futex as _,
};

pub(crate) struct Futex;

impl Futex {
    pub(crate) const fn new() -> Self {
        Self
    }

    pub(crate) fn wait(&self, word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
        // Callers loop, so a timeout cut to 32 bits of seconds is merely an early return.
        let relative = timeout.map(|timeout| {
            let seconds = i32::try_from(timeout.as_secs()).unwrap_or(i32::MAX);
            [seconds, timeout.subsec_nanos().cast_signed()].map(KernelTime::from)
        });
        futex(word, libc::FUTEX_WAIT, expected, relative.as_ref());
    }

    pub(crate) fn wake(&self, word: &AtomicU32) {
        futex(word, libc::FUTEX_WAKE, 1, None);
    }

    /// There is no state to recover.
    pub(crate) unsafe fn recover(&self) {}
}

fn futex(word: &AtomicU32, operation: libc::c_int, value: u32, timeout: Option<&[KernelTime; 2]>) {
    let (operation, timeout) = (operation | libc::FUTEX_PRIVATE_FLAG, timeout.map_or(ptr::null(), ptr::from_ref));
    // SAFETY: for a wait or a wake the kernel only reads `word` and `timeout`, which outlive the call.
    unsafe { libc::syscall(SYS_FUTEX, word.as_ptr(), operation, value, timeout) };
}

pub(crate) fn thread_name() -> Option<Name> {
    let mut buffer = [0u8; 16];
    // SAFETY: the kernel writes at most 16 bytes, the last of them zero.
    unsafe { libc::prctl(libc::PR_GET_NAME, buffer.as_mut_ptr()) };
    let bytes = buffer.split(|&byte| byte == 0).next()?;
    // The kernel may have cut a character in two.
    bytes.utf8_chunks().next().map(|text| Name::new(text.valid()))
}
