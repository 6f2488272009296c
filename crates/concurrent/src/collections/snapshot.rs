//! What a [`CopyOnWriteVec`](super::CopyOnWriteVec) held at one moment.

#![forbid(unsafe_code)]

use std::iter::FusedIterator;
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::{fmt, slice};

/// The elements of a [`CopyOnWriteVec`](crate::CopyOnWriteVec) at one moment, as a slice.
///
/// Later changes to the list do not affect it, and no writer waits for it. Cloning it copies no
/// elements.
///
/// ```
/// let list = concurrent::CopyOnWriteVec::from(vec![1, 2]);
/// let before = list.snapshot();
/// list.clear();
/// assert_eq!(*before, [1, 2]);
/// ```
pub struct Snapshot<T>(pub(super) Option<Arc<Vec<T>>>);

impl<T> Deref for Snapshot<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }
}

impl<T> AsRef<[T]> for Snapshot<T> {
    fn as_ref(&self) -> &[T] {
        self
    }
}

impl<T> Clone for Snapshot<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: PartialEq> PartialEq for Snapshot<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq> Eq for Snapshot<T> {}

impl<T: fmt::Debug> fmt::Debug for Snapshot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}

impl<'a, T> IntoIterator for &'a Snapshot<T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Clone> IntoIterator for Snapshot<T> {
    type Item = T;
    type IntoIter = SnapshotIter<T>;

    fn into_iter(self) -> SnapshotIter<T> {
        SnapshotIter {
            left: 0..self.len(),
            snapshot: self,
        }
    }
}

/// An iterator over clones of the elements of a [`Snapshot`].
///
/// ```
/// let list = concurrent::CopyOnWriteVec::from(vec![1, 2]);
/// for n in list.iter() {
///     list.push(10 * n);
/// }
/// assert_eq!(list.to_vec(), [1, 2, 10, 20]);
/// ```
#[derive(Clone, Debug)]
#[must_use = "iterators do nothing unless consumed"]
pub struct SnapshotIter<T> {
    snapshot: Snapshot<T>,
    left: Range<usize>,
}

impl<T: Clone> Iterator for SnapshotIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.left.next().map(|index| self.snapshot[index].clone())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl<T: Clone> DoubleEndedIterator for SnapshotIter<T> {
    fn next_back(&mut self) -> Option<T> {
        Some(self.snapshot[self.left.next_back()?].clone())
    }
}

impl<T: Clone> ExactSizeIterator for SnapshotIter<T> {}
impl<T: Clone> FusedIterator for SnapshotIter<T> {}
