//! The [`BlockingQueue`] trait.

#![forbid(unsafe_code)]

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use park::Wait;

use super::{PutError, Rest, TakeError, Takes};

/// A queue that any number of threads can insert into and take from, waiting if they must.
///
/// | | Never waits | Waits | Waits for a time |
/// |---|---|---|---|
/// | Insert | [`try_put`](Self::try_put) | [`put`](Self::put) | [`put_for`](Self::put_for), [`put_until`](Self::put_until) |
/// | Take | [`try_take`](Self::try_take) | [`take`](Self::take) | [`take_for`](Self::take_for), [`take_until`](Self::take_until) |
///
/// A call that can wait is [interruptible](park): if the thread's interrupt flag is set, the call
/// clears it and fails, even if it would not have had to wait. The `try_` calls ignore the flag. A
/// timed call tries at least once, even with a zero timeout. An insert that fails hands its value
/// back, and whatever a thread wrote before an insert is visible to the thread that takes the
/// value.
///
/// ```
/// use concurrent::{ArrayBlockingQueue, BlockingQueue};
///
/// let queue = ArrayBlockingQueue::new(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         queue.put_all(1..=10).unwrap();
///         queue.close();
///     });
///     assert_eq!(queue.iter().sum::<u32>(), 55);
/// });
/// ```
///
/// Producers and consumers share one queue, by reference or in an `Arc`. It does not know when they
/// have gone, so call [`close`](Self::close) when there is no more to insert.
///
/// The trait is dyn compatible, and a reference, `Box` or `Arc` of a queue implements it too. On a
/// `queue: &dyn BlockingQueue<T>`, reach the methods that need `Self: Sized` through one more
/// reference, as in `(&queue).put_all(values)`.
///
/// A queue of your own needs only the seven required methods. It can pass their [`Wait`] on to a
/// `Condvar`, or [start](Wait::started) it and then sleep for the time that
/// [remains](Wait::remaining). Supply [`inspect`](Self::inspect) too, unless your `extract_if`
/// always starts with the next element to be taken.
///
/// # Panics
///
/// The queues of this crate drop elements outside their locks, so an element's `Drop` may use the
/// queue. Predicates, `Clone`, `PartialEq` and `Ord` run under a lock: a call from there
/// back into the same queue panics if it needs that lock. A panic in such code loses no queued
/// element and leaves the queue usable.
pub trait BlockingQueue<T>: Send + Sync {
    /// Inserts `value`, waiting for room on the terms of `wait`.
    ///
    /// An implementation checks for an interrupt first, and then tries at least once.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed or `wait` ends first, but never with [`PutError::Full`].
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>>;

    /// Takes the next element, waiting for one on the terms of `wait`.
    ///
    /// An implementation checks for an interrupt first, and then tries at least once.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed and empty or `wait` ends first, but never with
    /// [`TakeError::Empty`].
    fn take_with(&self, wait: Wait) -> Result<T, TakeError>;

    /// How many elements the queue holds.
    #[doc(alias = "size")]
    fn len(&self) -> usize;

    /// How many more elements fit, which is `usize::MAX` if there is no bound.
    #[doc(alias = "remainingCapacity")]
    fn remaining_capacity(&self) -> usize;

    /// Closes the queue. Every insert fails from now on, including those that are waiting. Takes
    /// get the elements that are left, and then fail. Closing again does nothing.
    fn close(&self);

    /// Whether the queue has been closed. It may still hold elements.
    fn is_closed(&self) -> bool;

    /// Removes and returns the elements that `select` picks. It sees each element once: in a
    /// first-in, first-out queue, oldest first.
    #[doc(alias = "removeIf")]
    fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T>;

    /// Inserts `value`, waiting for room.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed, or on an interrupt. The error holds `value`. If `?` refuses it
    /// for that reason, use [`PutError::without_value`].
    #[inline]
    #[track_caller]
    fn put(&self, value: T) -> Result<(), PutError<T>> {
        self.put_with(value, Wait::forever().interruptibly())
    }

    /// Inserts `value` if there is room now.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed or full.
    #[doc(alias = "offer")]
    #[doc(alias = "add")]
    #[inline]
    fn try_put(&self, value: T) -> Result<(), PutError<T>> {
        match self.put_with(value, Wait::timeout(Duration::ZERO)) {
            Err(PutError::TimedOut(value)) => Err(PutError::Full(value)),
            outcome => outcome,
        }
    }

    /// Inserts `value`, waiting for room for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed, on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    fn put_for(&self, value: T, timeout: Duration) -> Result<(), PutError<T>> {
        self.put_with(value, Wait::timeout(timeout).interruptibly())
    }

    /// Inserts `value`, waiting for room until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed, on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    fn put_until(&self, value: T, deadline: Instant) -> Result<(), PutError<T>> {
        self.put_with(value, Wait::deadline(deadline).interruptibly())
    }

    /// [Puts](Self::put) each of `values` in turn. Other threads' elements may come between them.
    ///
    /// # Errors
    ///
    /// Stops at the first failure, and hands back the values that were not inserted. If `?` refuses
    /// the error because they borrow, use [`PutError::without_value`].
    #[track_caller]
    fn put_all<I>(&self, values: I) -> Result<(), PutError<Rest<I::IntoIter>>>
    where
        I: IntoIterator<Item = T>,
        Self: Sized,
    {
        let wait = Wait::forever().interruptibly();
        put_each(values, |value| self.put_with(value, wait))
    }

    /// Inserts each of `values` in turn, for as long as there is room.
    ///
    /// # Errors
    ///
    /// Stops at the first failure, and hands back the values that were not inserted.
    #[doc(alias = "addAll")]
    fn try_put_all<I>(&self, values: I) -> Result<(), PutError<Rest<I::IntoIter>>>
    where
        I: IntoIterator<Item = T>,
        Self: Sized,
    {
        put_each(values, |value| self.try_put(value))
    }

    /// Takes the next element, waiting for one.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed and empty, or on an interrupt.
    #[inline]
    #[track_caller]
    fn take(&self) -> Result<T, TakeError> {
        self.take_with(Wait::forever().interruptibly())
    }

    /// Takes the next element if one is available now.
    ///
    /// # Errors
    ///
    /// Fails if none is: with [`TakeError::Closed`] if none ever will be.
    #[doc(alias = "poll")]
    #[inline]
    fn try_take(&self) -> Result<T, TakeError> {
        match self.take_with(Wait::timeout(Duration::ZERO)) {
            Err(TakeError::TimedOut) => Err(TakeError::Empty),
            outcome => outcome,
        }
    }

    /// Takes the next element, waiting for one for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed and empty, on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    fn take_for(&self, timeout: Duration) -> Result<T, TakeError> {
        self.take_with(Wait::timeout(timeout).interruptibly())
    }

    /// Takes the next element, waiting for one until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails if the queue is closed and empty, on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    fn take_until(&self, deadline: Instant) -> Result<T, TakeError> {
        self.take_with(Wait::deadline(deadline).interruptibly())
    }

    /// An iterator that [takes](Self::take) elements, waiting for each, until the queue is closed
    /// and empty. `for element in &queue` does the same. To look at the elements without taking
    /// them, use [`to_vec`](Self::to_vec).
    ///
    /// An interrupt also ends the iteration, with no error, and may leave elements in the queue.
    /// The interrupt flag then stays set, so check it before you treat the input as complete:
    ///
    /// ```
    /// use concurrent::{BlockingQueue, Interrupted, LinkedBlockingQueue, park};
    ///
    /// fn total(queue: &LinkedBlockingQueue<u32>) -> Result<u32, Interrupted> {
    ///     let sum = queue.iter().sum();
    ///     if park::interrupted() { Err(Interrupted) } else { Ok(sum) }
    /// }
    ///
    /// let queue = LinkedBlockingQueue::from_iter([1, 2]);
    /// queue.close();
    /// park::current().interrupt();
    /// assert_eq!(total(&queue), Err(Interrupted));
    /// assert_eq!(total(&queue), Ok(3));
    /// ```
    #[track_caller]
    fn iter(&self) -> Takes<'_, T, Self>
    where
        Self: Sized,
    {
        Takes::new(self)
    }

    /// Appends to `out` up to `limit` of the elements that are available now, in the order in which
    /// they would be taken, and says how many.
    #[doc(alias = "drainTo")]
    fn drain_to(&self, out: &mut Vec<T>, limit: usize) -> usize {
        let before = out.len();
        out.extend((0..limit.min(self.len())).map_while(|_| self.try_take().ok()));
        out.len() - before
    }

    /// Whether the queue holds no elements.
    #[doc(alias = "isEmpty")]
    #[inline]
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Drops every element.
    fn clear(&self) {
        self.extract_if(&mut |_| true);
    }

    /// Drops the elements that `keep` does not pick.
    fn retain(&self, mut keep: impl FnMut(&T) -> bool)
    where
        Self: Sized,
    {
        self.extract_if(&mut |element| !keep(element));
    }

    /// Removes and returns one element equal to `value`: in a first-in, first-out queue, the oldest.
    fn remove(&self, value: &T) -> Option<T>
    where
        T: PartialEq,
    {
        let mut found = false;
        let mut first_match = |element: &T| {
            let select = !found && element == value;
            found |= select;
            select
        };
        self.extract_if(&mut first_match).pop()
    }

    /// Calls `visit` on each element until it returns `Break`, starting with the next to be taken.
    /// Only a first-in, first-out queue shows the rest in order.
    #[doc(alias = "forEach")]
    fn inspect(&self, visit: &mut dyn FnMut(&T) -> ControlFlow<()>) {
        let mut done = false;
        self.extract_if(&mut |element| {
            done = done || visit(element).is_break();
            false
        });
    }

    /// A clone of the element that is next to be taken.
    fn peek(&self) -> Option<T>
    where
        T: Clone,
    {
        let mut next = None;
        self.inspect(&mut |element| {
            next = Some(element.clone());
            Break(())
        });
        next
    }

    /// Whether any element equals `value`.
    fn contains(&self, value: &T) -> bool
    where
        T: PartialEq,
    {
        let mut found = false;
        self.inspect(&mut |element| {
            found = element == value;
            if found { Break(()) } else { Continue(()) }
        });
        found
    }

    /// Clones of the elements at one moment, in the order of [`inspect`](Self::inspect).
    #[doc(alias = "toArray")]
    #[doc(alias = "iterator")]
    fn to_vec(&self) -> Vec<T>
    where
        T: Clone,
    {
        let mut clones = Vec::new();
        self.inspect(&mut |element| {
            clones.push(element.clone());
            Continue(())
        });
        clones
    }
}

fn put_each<I: IntoIterator>(
    values: I,
    put: impl FnMut(I::Item) -> Result<(), PutError<I::Item>>,
) -> Result<(), PutError<Rest<I::IntoIter>>> {
    let mut values = values.into_iter();
    let outcome = values.try_for_each(put);
    outcome.map_err(|error| error.map(|value| Rest::new(value, values)))
}
