//! [`ConcurrentLinkedQueue`] and its iterators.

#![forbid(unsafe_code)]

use std::fmt;
use std::iter::FusedIterator;

use super::chain::{Chain, Cursor};

/// An unbounded, lock-free, first-in, first-out queue for any number of producers and consumers.
///
/// No call waits for another thread, even one that has stalled in the middle of a call. A thread
/// that pops an element sees what was written before it was pushed. Memory is given back in blocks
/// as the queue drains. A thread that has made many calls may keep two blocks, of 16 KiB at
/// most, until it uses others or ends.
///
/// Blocks are freed through `crossbeam-epoch`, so a thread that stays pinned there delays that. If
/// another thread was pinned at a fork, the child frees none.
///
/// ```
/// use concurrent::ConcurrentLinkedQueue;
///
/// static EVENTS: ConcurrentLinkedQueue<&str> = ConcurrentLinkedQueue::new();
///
/// EVENTS.push("opened");
/// std::thread::spawn(|| EVENTS.push("closed")).join().unwrap();
/// assert_eq!(EVENTS.peek(), Some("opened"));
/// assert_eq!(EVENTS.pop(), Some("opened"));
/// assert_eq!(EVENTS.len(), 1);
/// ```
///
/// `peek` and `iter` need `Copy` elements, since another thread may pop and drop an element while
/// it is being read:
///
/// ```compile_fail,E0599
/// concurrent::ConcurrentLinkedQueue::<String>::new().peek();
/// ```
///
/// Threads can share the queue only if its elements can move between them:
///
/// ```compile_fail,E0277
/// let queue = concurrent::ConcurrentLinkedQueue::<std::rc::Rc<u8>>::new();
/// std::thread::scope(|scope| drop(scope.spawn(|| drop(queue.pop()))));
/// ```
pub struct ConcurrentLinkedQueue<T> {
    chain: Chain<T>,
}

impl<T> ConcurrentLinkedQueue<T> {
    /// An empty queue. It allocates nothing until the first push.
    #[must_use]
    pub const fn new() -> Self {
        let chain = Chain::new();
        Self { chain }
    }

    /// Adds `value` at the back.
    #[doc(alias = "offer", alias = "add")]
    #[inline]
    pub fn push(&self, value: T) {
        self.chain.push(value);
    }

    /// Takes the oldest element, or returns `None` if there is none.
    #[doc(alias = "poll")]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.chain.pop()
    }

    /// How many elements there are, in constant time. It may be off by the calls that overlap it.
    #[doc(alias = "size")]
    #[must_use]
    pub fn len(&self) -> usize {
        self.chain.len()
    }

    /// Whether there is nothing to pop. Unlike [`len`](Self::len), this never counts an unfinished
    /// push, so if there is only one consumer and it gets `false`, its next pop succeeds.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.chain.is_empty()
    }

    /// Pops and drops, one by one, the elements that were queued when the call began.
    pub fn clear(&self) {
        (0..self.len()).map_while(|_| self.pop()).for_each(drop);
    }
}

impl<T: Copy> ConcurrentLinkedQueue<T> {
    /// A copy of the element that the next pop will take, or `None` if there is none.
    #[must_use]
    pub fn peek(&self) -> Option<T> {
        self.chain.peek()
    }

    /// Iterates over copies of the elements, oldest first, while the queue may change.
    ///
    /// It yields, once and in order, each element that is queued now and is still there when its
    /// turn comes. It may yield some that are pushed later, but it always ends.
    #[doc(alias = "iterator")]
    pub fn iter(&self) -> LinkedQueueIter<'_, T> {
        // The cursor comes second, so that it starts no earlier than the count does.
        let most = self.len();
        let cursor = self.chain.cursor();
        LinkedQueueIter { cursor, most }
    }

    /// Whether [`iter`](Self::iter) finds an element that equals `value`.
    #[must_use]
    pub fn contains(&self, value: &T) -> bool
    where
        T: PartialEq,
    {
        self.iter().any(|item| item == *value)
    }
}

impl<T> Default for ConcurrentLinkedQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for ConcurrentLinkedQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConcurrentLinkedQueue")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

/// Pushes one by one, so other threads' elements may come between.
impl<T> Extend<T> for &ConcurrentLinkedQueue<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        values.into_iter().for_each(|value| self.push(value));
    }
}

impl<T> Extend<T> for ConcurrentLinkedQueue<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        (&*self).extend(values);
    }
}

impl<T> FromIterator<T> for ConcurrentLinkedQueue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut queue = Self::new();
        queue.extend(values);
        queue
    }
}

impl<'a, T: Copy> IntoIterator for &'a ConcurrentLinkedQueue<T> {
    type Item = T;
    type IntoIter = LinkedQueueIter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T> IntoIterator for ConcurrentLinkedQueue<T> {
    type Item = T;
    type IntoIter = LinkedQueueIntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        LinkedQueueIntoIter(self)
    }
}

/// An iterator over copies of the elements of a [`ConcurrentLinkedQueue`].
///
/// It keeps no memory alive, so it may be kept for as long as the queue.
///
/// ```
/// let queue = concurrent::ConcurrentLinkedQueue::from_iter(1..=3);
/// let mut iter = queue.iter();
/// queue.pop();
/// assert_eq!(iter.next(), Some(2));
/// ```
#[must_use = "iterators do nothing unless consumed"]
pub struct LinkedQueueIter<'a, T> {
    cursor: Cursor<'a, T>,
    /// Keeps producers from prolonging the walk for ever.
    most: usize,
}

impl<T: Copy> Iterator for LinkedQueueIter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.most = self.most.checked_sub(1)?;
        self.cursor.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, Some(self.most))
    }
}

impl<T: Copy> FusedIterator for LinkedQueueIter<'_, T> {}

impl<T> fmt::Debug for LinkedQueueIter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LinkedQueueIter").finish_non_exhaustive()
    }
}

/// An iterator that takes the elements out of a [`ConcurrentLinkedQueue`], oldest first.
///
/// ```
/// let queue = concurrent::ConcurrentLinkedQueue::from_iter(["a", "b"].map(String::from));
/// assert_eq!(queue.into_iter().collect::<String>(), "ab");
/// ```
#[derive(Debug)]
#[must_use = "iterators do nothing unless consumed"]
pub struct LinkedQueueIntoIter<T>(ConcurrentLinkedQueue<T>);

impl<T> Iterator for LinkedQueueIntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.0.len();
        (len, Some(len))
    }
}

impl<T> ExactSizeIterator for LinkedQueueIntoIter<T> {}
impl<T> FusedIterator for LinkedQueueIntoIter<T> {}
