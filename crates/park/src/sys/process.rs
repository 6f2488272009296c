//! The start and the end of the process, for the contention profile.

/// Has `hook` run when the process exits in good order, where there is a C library to do that.
pub fn at_exit(hook: extern "C" fn()) {
    cfg_select! {
        any(unix, windows) => {
            unsafe extern "C" {
                fn atexit(hook: extern "C" fn()) -> std::ffi::c_int;
            }
            // SAFETY: the hook stays mapped, since `hook_process` pins the library that holds it.
            unsafe { atexit(hook) };
        }
        _ => { let _ = hook; }
    }
}

/// False if the process has rights that whoever set its environment may lack.
#[must_use]
pub fn may_trust_environment() -> bool {
    cfg_select! {
        all(target_os = "linux", not(miri)) => {
            // SAFETY: it has no preconditions.
            unsafe { libc::getauxval(libc::AT_SECURE) == 0 }
        }
        unix => {
            // SAFETY: they have no preconditions.
            unsafe { libc::getuid() == libc::geteuid() && libc::getgid() == libc::getegid() }
        }
        _ => { true }
    }
}
