//! Standing back after a lost compare-and-swap.

#![forbid(unsafe_code)]

use park::internal::Backoff;

/// The lost races of one call. Retrying at once would pass the cache line to and fro on every
/// call, whereas a pause lets the winner make many calls at full speed.
#[derive(Default)]
pub(crate) struct Races(Option<Backoff>);

impl Races {
    /// The pauses for a first loss, about 4 us in all. It must dwarf the cache misses of a collision.
    const FIRST_PAUSES: usize = 4;

    /// Pauses, unless this call has spent its budget for spinning.
    #[cold]
    pub(crate) fn lost(&mut self) {
        let pauses = if self.0.is_none() {
            Self::FIRST_PAUSES
        } else {
            1
        };
        let backoff = self.0.get_or_insert_default();
        for _ in 0..pauses {
            backoff.pause();
        }
    }
}
