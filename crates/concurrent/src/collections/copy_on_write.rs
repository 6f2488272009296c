//! [`CopyOnWriteVec`].

#![forbid(unsafe_code)]

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use arc_swap::ArcSwapOption;
use locks::{ReentrantLock, ReentrantLockGuard};

use super::{Snapshot, SnapshotIter};

/// An index was out of range for a [`CopyOnWriteVec`]. This holds the value that was not stored.
///
/// If `?` refuses this error because the value borrows or is not `Send + Sync`, drop the value with
/// [`without_value`](Self::without_value).
///
/// ```
/// let list = concurrent::CopyOnWriteVec::new();
/// let error = list.insert(1, "late").unwrap_err();
/// assert_eq!(error.to_string(), "index 1 is out of range for a list of 0");
/// assert_eq!(error.into_inner(), "late");
/// ```
#[derive(Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("index {index} is out of range for a list of {len}")]
#[doc(alias = "IndexOutOfBoundsException")]
pub struct IndexError<T> {
    index: usize,
    len: usize,
    value: T,
}

impl<T> IndexError<T> {
    /// The value that was not stored.
    pub fn into_inner(self) -> T {
        self.value
    }

    /// Drops the value and keeps the cause, so that `?` can put the error in a
    /// `Box<dyn Error + Send + Sync>` whatever the value's type.
    pub fn without_value(self) -> IndexError<()> {
        IndexError {
            index: self.index,
            len: self.len,
            value: (),
        }
    }
}

impl<T> fmt::Debug for IndexError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IndexError")
            .field("index", &self.index)
            .field("len", &self.len)
            .finish_non_exhaustive()
    }
}

/// A list for many readers and rare writes: each write replaces the whole list with a copy.
///
/// Readers take no lock and never wait. Writers take turns, and each clones every element, so make
/// many edits with one [`update`](Self::update). A write that panics leaves the list as it was. As
/// another thread may shorten the list at any time, a bad index is an error and never a panic.
///
/// ```
/// use concurrent::CopyOnWriteVec;
///
/// static LISTENERS: CopyOnWriteVec<&str> = CopyOnWriteVec::new();
///
/// LISTENERS.push("log");
/// LISTENERS.push("audit");
/// for listener in &LISTENERS.snapshot() {
///     LISTENERS.remove_item(listener);
/// }
/// assert!(LISTENERS.is_empty());
/// ```
///
/// # Panics
///
/// Code that a write runs, such as its closure or an element's `Clone` or `PartialEq`, may read the
/// list. If it writes to it, that inner write panics, since the outer one would undo it. The
/// elements that a write replaces are dropped after it has finished, so their `Drop` may write,
/// and a panic there does not undo the write.
#[doc(alias = "CopyOnWriteArrayList")]
pub struct CopyOnWriteVec<T> {
    /// `None` is an empty list.
    items: ArcSwapOption<Vec<T>>,
    /// Reentrant only so that re-entry can be reported.
    writer: ReentrantLock<()>,
}

// A write takes effect whole or not at all.
impl<T: RefUnwindSafe> UnwindSafe for CopyOnWriteVec<T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for CopyOnWriteVec<T> {}

/// One write. The lock is the first field, so it is released before any element is dropped.
struct Edit<'a, T> {
    _held: ReentrantLockGuard<'a, ()>,
    list: &'a CopyOnWriteVec<T>,
    old: Snapshot<T>,
    new: Vec<T>,
}

impl<T> Edit<'_, T> {
    fn publish(mut self) {
        let new = std::mem::take(&mut self.new);
        self.list.items.store(share(new));
    }
}

impl<T: Clone> Edit<'_, T> {
    /// Publishes the list with `middle` in place of `start..end`.
    fn splice(self, start: usize, end: usize, middle: Option<T>) {
        // A local is dropped first, so if a clone panics, `middle` is dropped outside the lock.
        let mut edit = self;
        let len = edit.old.len() - (end - start) + usize::from(middle.is_some());
        edit.new.reserve_exact(len);
        edit.new.extend_from_slice(&edit.old[..start]);
        edit.new.extend(middle);
        edit.new.extend_from_slice(&edit.old[end..]);
        edit.publish();
    }

    fn append(self, value: T) {
        let len = self.old.len();
        self.splice(len, len, Some(value));
    }
}

fn share<T>(items: Vec<T>) -> Option<Arc<Vec<T>>> {
    (!items.is_empty()).then(|| Arc::new(items))
}

impl<T> CopyOnWriteVec<T> {
    /// An empty list.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            items: ArcSwapOption::const_empty(),
            writer: ReentrantLock::new(()),
        }
    }

    /// The elements as they are now. This copies none of them.
    #[inline]
    #[must_use]
    pub fn snapshot(&self) -> Snapshot<T> {
        Snapshot(self.items.load_full())
    }

    /// How many elements there are.
    #[doc(alias = "size")]
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.read(<[T]>::len)
    }

    /// Whether there are no elements.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether an element equals `value`.
    #[must_use]
    pub fn contains(&self, value: &T) -> bool
    where
        T: PartialEq,
    {
        self.read(|items| items.contains(value))
    }

    /// Removes every element.
    #[track_caller]
    pub fn clear(&self) {
        self.edit().publish();
    }

    /// Unlike a snapshot, this leaves the shared reference count alone.
    #[inline]
    fn read<R>(&self, f: impl FnOnce(&[T]) -> R) -> R {
        let guard = self.items.load();
        if let Some(items) = &*guard {
            return f(items);
        }
        // Out of line, so that the usual path drops a guard that it knows is not empty.
        #[cold]
        #[inline(never)]
        fn release<G>(_guard: G) {}
        release(guard);
        f(&[])
    }

    #[track_caller]
    fn edit(&self) -> Edit<'_, T> {
        let held = self.writer.lock();
        assert!(
            self.writer.hold_count() == 1,
            "wrote to a CopyOnWriteVec from inside another write to it"
        );
        Edit {
            _held: held,
            list: self,
            old: self.snapshot(),
            new: Vec::new(),
        }
    }
}

impl<T: Clone> CopyOnWriteVec<T> {
    /// A clone of the element at `index`, or `None` if there is none.
    #[inline]
    #[must_use]
    pub fn get(&self, index: usize) -> Option<T> {
        self.read(|items| items.get(index).cloned())
    }

    /// Iterates over clones of the elements as they are now.
    #[doc(alias = "iterator")]
    pub fn iter(&self) -> SnapshotIter<T> {
        self.snapshot().into_iter()
    }

    /// Clones of the elements as they are now.
    #[doc(alias = "toArray")]
    #[must_use]
    pub fn to_vec(&self) -> Vec<T> {
        self.read(<[T]>::to_vec)
    }

    /// Adds `value` at the end.
    #[doc(alias = "add")]
    #[track_caller]
    pub fn push(&self, value: T) {
        self.edit().append(value);
    }

    /// Adds `value` before the element at `index`, or at the end if `index` is the length.
    ///
    /// # Errors
    ///
    /// Hands `value` back if `index` is greater than the length.
    #[track_caller]
    pub fn insert(&self, index: usize, value: T) -> Result<(), IndexError<T>> {
        let edit = self.edit();
        let len = edit.old.len();
        if index > len {
            return Err(IndexError { index, len, value });
        }
        edit.splice(index, index, Some(value));
        Ok(())
    }

    /// Replaces the element at `index`, and returns a clone of the old one.
    ///
    /// # Errors
    ///
    /// Hands `value` back if there is no such element.
    #[track_caller]
    pub fn set(&self, index: usize, value: T) -> Result<T, IndexError<T>> {
        let edit = self.edit();
        let len = edit.old.len();
        let Some(old) = edit.old.get(index).cloned() else {
            return Err(IndexError { index, len, value });
        };
        edit.splice(index, index + 1, Some(value));
        Ok(old)
    }

    /// Removes the element at `index` and returns a clone of it, or `None` if there is none.
    #[track_caller]
    pub fn remove(&self, index: usize) -> Option<T> {
        let edit = self.edit();
        let old = edit.old.get(index)?.clone();
        edit.splice(index, index + 1, None);
        Some(old)
    }

    /// Keeps only the elements that `keep` accepts, asking once about each, in order.
    #[doc(alias = "removeIf")]
    #[track_caller]
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        let mut edit = self.edit();
        edit.new
            .extend(edit.old.iter().filter(|item| keep(item)).cloned());
        edit.publish();
    }

    /// Lets `f` edit one copy of the list, which readers then see all at once.
    ///
    /// `f` runs once, while other writers wait. An element that it removes is dropped while they
    /// still wait, so that element's `Drop` must not write to the list.
    #[track_caller]
    pub fn update<R>(&self, f: impl FnOnce(&mut Vec<T>) -> R) -> R {
        let mut edit = self.edit();
        edit.new.extend_from_slice(&edit.old);
        let result = f(&mut edit.new);
        edit.publish();
        result
    }

    /// Adds all of `values` at the end, with one copy.
    #[doc(alias = "addAll")]
    #[track_caller]
    pub fn push_all(&self, values: impl IntoIterator<Item = T>) {
        let mut values = Vec::from_iter(values);
        self.update(|items| items.append(&mut values));
    }
}

impl<T: Clone + PartialEq> CopyOnWriteVec<T> {
    /// Adds `value` at the end unless an element equals it, and says whether it did.
    #[doc(alias = "addIfAbsent")]
    #[track_caller]
    pub fn push_if_absent(&self, value: T) -> bool {
        let edit = self.edit();
        let absent = !edit.old.contains(&value);
        if absent {
            edit.append(value);
        }
        absent
    }

    /// Adds, in order and with one copy, each of `values` that equals neither an element nor an
    /// earlier value. Returns how many it added.
    #[doc(alias = "addAllAbsent")]
    #[track_caller]
    pub fn push_all_absent(&self, values: impl IntoIterator<Item = T>) -> usize {
        // The values that are passed over stay here, to be dropped outside the lock.
        let mut values: Vec<_> = values.into_iter().map(Some).collect();
        self.update(|items| {
            let before = items.len();
            for value in &mut values {
                let absent = value.take_if(|value| !items.contains(value));
                items.extend(absent);
            }
            items.len() - before
        })
    }

    /// Removes the first element that equals `value`, and says whether there was one.
    #[track_caller]
    pub fn remove_item(&self, value: &T) -> bool {
        let edit = self.edit();
        let found = edit.old.iter().position(|item| item == value);
        found
            .map(|index| edit.splice(index, index + 1, None))
            .is_some()
    }
}

impl<T> Default for CopyOnWriteVec<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// The two lists share their elements until one of them is written to.
impl<T> Clone for CopyOnWriteVec<T> {
    fn clone(&self) -> Self {
        Self {
            items: ArcSwapOption::new(self.snapshot().0),
            writer: ReentrantLock::new(()),
        }
    }
}

impl<T> From<Vec<T>> for CopyOnWriteVec<T> {
    fn from(items: Vec<T>) -> Self {
        Self {
            items: ArcSwapOption::new(share(items)),
            writer: ReentrantLock::new(()),
        }
    }
}

impl<T> FromIterator<T> for CopyOnWriteVec<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Vec::from_iter(values).into()
    }
}

impl<T: Clone> Extend<T> for CopyOnWriteVec<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        self.push_all(values);
    }
}

impl<T: Clone> IntoIterator for &CopyOnWriteVec<T> {
    type Item = T;
    type IntoIter = SnapshotIter<T>;

    fn into_iter(self) -> SnapshotIter<T> {
        self.iter()
    }
}

impl<T: PartialEq> PartialEq for CopyOnWriteVec<T> {
    fn eq(&self, other: &Self) -> bool {
        self.snapshot() == other.snapshot()
    }
}

impl<T: Eq> Eq for CopyOnWriteVec<T> {}

impl<T: fmt::Debug> fmt::Debug for CopyOnWriteVec<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.snapshot().fmt(f)
    }
}

#[cfg(feature = "serde")]
impl<T: serde::Serialize> serde::Serialize for CopyOnWriteVec<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(&self.snapshot())
    }
}

#[cfg(feature = "serde")]
impl<'de, T: serde::Deserialize<'de>> serde::Deserialize<'de> for CopyOnWriteVec<T> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::from)
    }
}
