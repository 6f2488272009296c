//! The iterators of a receiver.

use std::fmt;

use park::Wait;

use super::ends::End;
use super::flavor::Flavor;
use crate::queues::ending_on_interrupt;

/// The iterator of [`Receiver::iter`](super::Receiver::iter).
#[must_use = "an iterator receives nothing until it is consumed"]
pub struct Iter<'a, T> {
    flavor: &'a Flavor<T>,
    wait: Wait,
}

impl<'a, T> Iter<'a, T> {
    #[track_caller]
    pub(super) fn new(flavor: &'a Flavor<T>) -> Self {
        let wait = Wait::forever().interruptibly();
        Self { flavor, wait }
    }
}

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        ending_on_interrupt(self.flavor.take(self.wait))
    }
}

impl<T> fmt::Debug for Iter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.flavor.describe("Iter", f)
    }
}

/// The iterator of [`Receiver::try_iter`](super::Receiver::try_iter).
#[must_use = "an iterator receives nothing until it is consumed"]
pub struct TryIter<'a, T>(&'a Flavor<T>);

impl<'a, T> TryIter<'a, T> {
    pub(super) fn new(flavor: &'a Flavor<T>) -> Self {
        Self(flavor)
    }
}

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.try_take().ok()
    }
}

impl<T> fmt::Debug for TryIter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.describe("TryIter", f)
    }
}

/// Like [`Iter`], but it owns the receiver.
#[must_use = "an iterator receives nothing until it is consumed"]
pub struct IntoIter<T> {
    end: End<Flavor<T>>,
    wait: Wait,
}

impl<T> IntoIter<T> {
    #[track_caller]
    pub(super) fn new(end: End<Flavor<T>>) -> Self {
        let wait = Wait::forever().interruptibly();
        Self { end, wait }
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        ending_on_interrupt(self.end.take(self.wait))
    }
}

impl<T> fmt::Debug for IntoIter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.end.describe("IntoIter", f)
    }
}
