//! The thread's last error, which a wait or a wake-up must leave as it was.

/// Calls `f`, and then puts `errno` back, or on Windows the last error. A caller may lock something
/// between a failed system call and its look at the reason.
#[inline]
pub(crate) fn keeping_errno<R>(f: impl FnOnce() -> R) -> R {
    #[cfg(any(unix, windows))]
    let before = errno::errno();
    let result = f();
    #[cfg(any(unix, windows))]
    errno::set_errno(before);
    result
}
