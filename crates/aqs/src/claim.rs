//! Tells the `diagnostics` feature who holds what. Without the feature all of this is empty.

#![forbid(unsafe_code)]

use park::Wait;

use crate::node::Mode;
use crate::{Policy, Synchronizer};

/// A kind of hold that stays with the thread that acquired it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Shares with all but a writer.
    Read,
    /// Shares with plain readers only.
    Upgradable,
    /// Shares with nothing.
    Write,
    /// Never held, only waited for: the plain readers' departure, ahead of the whole queue.
    Upgrade,
}

/// The holds that one acquire takes, or one release gives up.
#[derive(Clone, Copy, Debug)]
pub struct Claim(pub Access, pub u32);

/// Tells a synchronizer from every other, even one that later has its address.
#[cfg(feature = "diagnostics")]
#[derive(Debug)]
pub(crate) struct Identity(std::sync::atomic::AtomicU64);

#[cfg(feature = "diagnostics")]
impl Identity {
    pub(crate) const fn new() -> Self {
        Self(std::sync::atomic::AtomicU64::new(0))
    }

    fn get(&self) -> u64 {
        use std::sync::atomic::Ordering::Relaxed;
        let assigned = self
            .0
            .try_update(Relaxed, Relaxed, |id| (id == 0).then(next_number));
        assigned.map_or_else(|id| id, |_| self.0.load(Relaxed))
    }
}

/// Rises with every call, from 1.
#[cfg(feature = "diagnostics")]
pub(crate) fn next_number() -> u64 {
    static COUNT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    COUNT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
}

#[cfg_attr(not(feature = "diagnostics"), allow(unused_variables))]
impl<P: Policy> Synchronizer<P> {
    /// Records holds gained, or lost if `change` is negative, other than by acquire and release.
    #[doc(hidden)]
    #[inline]
    pub fn record_holds(&self, access: Access, change: i32) {
        #[cfg(feature = "diagnostics")]
        park::internal::trace::count_holds(self.identity.get(), access as usize, change);
    }

    /// Records that `wait` is for this synchronizer, at `place` in its queue.
    #[doc(hidden)]
    #[inline]
    pub fn record_want(&self, wait: Wait, access: Access, place: u64) -> Wait {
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
        if let Some(Claim(access, count)) = Self::claim(mode, arg) {
            self.record_holds(access, count.cast_signed());
        }
    }

    #[inline]
    pub(crate) fn releasing(&self, mode: Mode, arg: P::State) {
        if let Some(Claim(access, count)) = Self::claim(mode, arg) {
            self.record_holds(access, -count.cast_signed());
        }
    }

    #[inline]
    pub(crate) fn queued(&self, wait: Wait, node: &crate::node::Node, arg: P::State) -> Wait {
        match Self::claim(node.mode, arg) {
            Some(Claim(access, _)) => self.record_want(wait, access, node.number()),
            None => wait,
        }
    }
}
