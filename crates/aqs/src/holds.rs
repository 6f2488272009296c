//! Tells the `diagnostics` feature who holds what. Without the feature all of this is empty.

#![forbid(unsafe_code)]

use park::Wait;
use park::internal::waiting::Node;

use crate::claim::{Access, Claim};
use crate::mode::Mode;
use crate::parts::Parts;
use crate::policy::Policy;

#[cfg_attr(not(feature = "diagnostics"), allow(unused_variables))]
impl<P: Policy> Parts<P> {
    /// Records holds gained, or lost if `change` is negative.
    #[inline]
    pub(crate) fn record_holds(&self, access: Access, change: i32) {
        #[cfg(feature = "diagnostics")]
        park::internal::trace::count_holds(self.identity.get(), access as usize, change);
    }

    /// Records that `wait` is for this synchronizer, at `place` in its queue.
    #[inline]
    pub(crate) fn record_want(&self, wait: Wait, access: Access, place: u64) -> Wait {
        #[cfg(feature = "diagnostics")]
        let wait = wait.requesting(park::internal::trace::Request {
            resource: self.identity.get(),
            mode: access as usize,
            place,
        });
        wait
    }

    #[inline]
    fn claim(mode: Mode, arg: P::State) -> Option<Claim> {
        match mode {
            _ if cfg!(not(feature = "diagnostics")) => None,
            Mode::Exclusive => P::exclusive_claim(arg),
            Mode::Shared => P::shared_claim(arg),
        }
    }

    /// Called only once the wait is over, or the thread would seem to be waiting for itself.
    #[inline]
    pub(crate) fn acquired(&self, mode: Mode, arg: P::State) {
        if let Some(Claim { access, holds }) = Self::claim(mode, arg) {
            self.record_holds(access, holds);
        }
    }

    #[inline]
    pub(crate) fn releasing(&self, mode: Mode, arg: P::State) {
        if let Some(Claim { access, holds }) = Self::claim(mode, arg) {
            self.record_holds(access, -holds);
        }
    }

    #[inline]
    pub(crate) fn queued(&self, wait: Wait, node: &Node, mode: Mode, arg: P::State) -> Wait {
        match Self::claim(mode, arg) {
            Some(claim) => self.record_want(wait, claim.access, node.number()),
            None => wait,
        }
    }
}
