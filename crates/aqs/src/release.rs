//! Release: the other half of the handshake that `acquire` describes.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;

use park::internal::shim::fence;

use crate::context::Role;
use crate::node::Mode;
use crate::parts::{Parts, UNFENCED};
use crate::policy::Policy;
use crate::queue::Queue;

impl<P: Policy> Parts<P> {
    #[inline]
    pub(crate) fn release(&self, mode: Mode, arg: P::State) -> bool {
        self.releasing(mode, arg);
        let cx = self.context(Role::Barger);
        let unwinding = WakeOnUnwind(&self.queue);
        let freed = match mode {
            Mode::Exclusive => self.policy.try_release(&cx, arg),
            Mode::Shared => self.policy.try_release_shared(&cx, arg),
        };
        std::mem::forget(unwinding);
        if freed {
            let on_timer = UNFENCED && Self::is_lock(mode);
            // Loom models `SeqCst` only in fences.
            if on_timer || (cx.is_ordered() && cfg!(not(aqs_loom))) {
                compiler_fence(SeqCst);
            } else {
                // Pairs with the fence in `Queue::arm` (H1).
                fence(SeqCst);
            }
            if self.queue.is_armed() {
                self.queue.nudge_first();
            }
        }
        freed
    }
}

/// A release hook that panics may already have freed the state.
struct WakeOnUnwind<'a>(&'a Queue);

impl Drop for WakeOnUnwind<'_> {
    fn drop(&mut self) {
        fence(SeqCst);
        self.0.nudge_first();
    }
}
