//! Numbers that tell synchronizers apart, under the `diagnostics` feature.

#![forbid(unsafe_code)]

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use park::internal::waiting::next_number;

/// Tells a synchronizer from every other, even one that later has its address.
#[derive(Debug)]
pub(crate) struct Identity(AtomicU64);

impl Identity {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline]
    pub(crate) fn get(&self) -> u64 {
        match self.0.load(Relaxed) {
            0 => self.assign(),
            id => id,
        }
    }

    #[cold]
    fn assign(&self) -> u64 {
        let assigned = (self.0).try_update(Relaxed, Relaxed, |id| (id == 0).then(next_number));
        assigned.map_or_else(|id| id, |_| self.0.load(Relaxed))
    }
}
