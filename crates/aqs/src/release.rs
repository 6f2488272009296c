//! Release: the other half of the handshake that `turn` describes.

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;

use park::internal::shim::fence;

use crate::context::Role;
use crate::mode::Mode;
use crate::parts::{Parts, UNFENCED};
use crate::policy::Policy;
use crate::timing;

impl<P: Policy> Parts<P> {
    #[inline]
    pub(crate) fn release(&self, mode: Mode, arg: P::State) -> bool {
        self.releasing(mode, arg);
        let cx = self.context(Role::Barger);
        let unwinding = WakeOnUnwind(self);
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
            if self.queue.read().awaits_release() {
                self.wake();
                timing::keep_callers_frame();
            }
        }
        freed
    }

    #[cold]
    #[inline(never)]
    fn wake(&self) {
        if !self.queue.peek().is_first_due() || self.room() > Some(0) {
            timing::releasing(self, || self.queue.wake(&|| self.room().unwrap_or(0)));
        }
    }
}

/// A release hook that panics may already have freed the state.
struct WakeOnUnwind<'a, P: Policy>(&'a Parts<P>);

impl<P: Policy> Drop for WakeOnUnwind<'_, P> {
    fn drop(&mut self) {
        fence(SeqCst);
        self.0.wake();
    }
}
