//! What the higher layers need to be usable in a forked child.

#![forbid(unsafe_code)]

use crate::repair::Repair;
use crate::{registry, slot};

/// How many forks lie between the start of the program and this process. A value that differs from
/// an earlier one shows that every other thread of that moment is gone. This is two loads.
#[inline]
#[must_use]
pub fn generation() -> usize {
    slot::hook_process();
    registry::generation()
}

/// Runs `f`. If another thread forks meanwhile, its child repairs `object`.
#[inline]
pub fn repairing<R>(object: &dyn Repair, f: impl FnOnce() -> R) -> R {
    if cfg!(all(unix, not(aqs_loom))) {
        slot::with(|me| me.repairs.during(object, f))
    } else {
        f()
    }
}
