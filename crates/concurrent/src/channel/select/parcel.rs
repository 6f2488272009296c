//! A received value whose type is forgotten until its channel is shown again.

use std::ptr;

use super::source::{Attempt, Source};
use crate::TakeError;
use crate::channel::flavor::Flavor;
use crate::queues::Miss;

trait Anything {}

impl<T> Anything for T {}

/// If `channel` is a `Flavor<T>`, then `received` is a `Result<T, TakeError>`.
pub(super) struct Parcel<'a> {
    channel: &'a dyn Source,
    received: Box<dyn Anything + 'a>,
}

/// A channel from which parcels come.
pub(super) trait Packer: Source {
    fn win_parcel(&self, attempt: Attempt<'_>) -> Result<Parcel<'_>, Miss>;
}

impl<T> Packer for Flavor<T> {
    fn win_parcel(&self, attempt: Attempt<'_>) -> Result<Parcel<'_>, Miss> {
        Ok(Parcel {
            channel: self,
            received: Box::new(self.win_value(attempt)?),
        })
    }
}

impl Parcel<'_> {
    /// What was received, if it came from `channel`.
    pub(super) fn open<T>(self, channel: &Flavor<T>) -> Option<Result<T, TakeError>> {
        // SAFETY: both channels are borrowed, and one is never empty or inside another, so at one
        // address they are the same. A channel is invariant in `T`, so that is the type of the box.
        let unpack = || *unsafe { Box::from_raw(Box::into_raw(self.received).cast()) };
        ptr::addr_eq(self.channel, channel).then(unpack)
    }
}
