//! Every kind of queue behind one constructor, and threads that block on them.

use std::collections::VecDeque;
use std::sync::Arc;

use concurrent::{
    ArrayBlockingQueue, BlockingQueue, DelayQueue, LinkedBlockingQueue, PriorityBlockingQueue,
    PutError, SynchronousQueue, TakeError,
};
use condvar::Condvar;
use locks::Mutex;
use park::{JoinHandle, Wait};

use crate::support::until;

pub type Queue<T> = Arc<dyn BlockingQueue<T>>;

pub trait Element: Ord + Send + 'static {}
impl<T: Ord + Send + 'static> Element for T {}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Array,
    FairArray,
    Linked,
    Unbounded,
    Priority,
    Delay,
    Synchronous,
    FairSynchronous,
}

use Kind::*;

pub const ALL: &[Kind] = &[
    Array,
    FairArray,
    Linked,
    Unbounded,
    Priority,
    Delay,
    Synchronous,
    FairSynchronous,
];
/// Those that hold elements.
pub const BUFFERED: &[Kind] = &[Array, FairArray, Linked, Unbounded, Priority, Delay];
/// Those that hold elements up to a bound.
pub const BOUNDED: &[Kind] = &[Array, FairArray, Linked];
/// Those in which an insert can block.
pub const FILLABLE: &[Kind] = &[Array, FairArray, Linked, Synchronous, FairSynchronous];
pub const DIRECT: &[Kind] = &[Synchronous, FairSynchronous];

/// Prints each kind as it comes up, so that a failure names it.
pub fn each(kinds: &[Kind]) -> impl Iterator<Item = Kind> {
    kinds.iter().copied().inspect(|kind| println!("{kind:?}"))
}

impl Kind {
    /// Only the bounded kinds use `capacity`.
    pub fn make<T: Element>(self, capacity: usize) -> Queue<T> {
        match self {
            Array => Arc::new(ArrayBlockingQueue::new(capacity)),
            FairArray => Arc::new(ArrayBlockingQueue::fair(capacity)),
            Linked => Arc::new(LinkedBlockingQueue::bounded(capacity)),
            Unbounded => Arc::new(LinkedBlockingQueue::unbounded()),
            Priority => Arc::new(PriorityBlockingQueue::new()),
            Delay => Arc::new(DelayQueue::new()),
            Synchronous => Arc::new(SynchronousQueue::new()),
            FairSynchronous => Arc::new(SynchronousQueue::fair()),
        }
    }

    /// A queue with just the room for `values`, and as many of them as it can hold.
    pub fn holding<T: Element>(self, values: impl IntoIterator<Item = T>) -> Queue<T> {
        let values = Vec::from_iter(values);
        let queue = self.make(values.len());
        assert_eq!(queue.try_put_all(values).is_err(), DIRECT.contains(&self));
        queue
    }

    pub fn type_name(self) -> &'static str {
        match self {
            Array | FairArray => "ArrayBlockingQueue",
            Linked | Unbounded => "LinkedBlockingQueue",
            Priority => "PriorityBlockingQueue",
            Delay => "DelayQueue",
            Synchronous | FairSynchronous => "SynchronousQueue",
        }
    }
}

/// Starts `call` on a new thread, and returns once that is asleep in the queue.
pub fn blocked<Q, R>(queue: &Arc<Q>, call: impl FnOnce(&Q) -> R + Send + 'static) -> JoinHandle<R>
where
    Q: Send + Sync + ?Sized + 'static,
    R: Send + 'static,
{
    let (queue, address) = (Arc::clone(queue), Arc::as_ptr(queue).addr());
    let handle = park::spawn(move || call(&queue));
    until(|| {
        handle
            .thread()
            .blocker()
            .is_some_and(|on| on.address() == address && on.kind().ends_with("Queue"))
    });
    handle
}

pub fn blocked_put<T: Element>(queue: &Queue<T>, value: T) -> JoinHandle<Result<(), PutError<T>>> {
    blocked(queue, |queue| queue.put(value))
}

pub fn blocked_take<T: Element>(queue: &Queue<T>) -> JoinHandle<Result<T, TakeError>> {
    blocked(queue, |queue| queue.take())
}

pub fn drained<T>(queue: &Queue<T>) -> Vec<T> {
    let mut all = Vec::new();
    assert_eq!(queue.drain_to(&mut all, usize::MAX), all.len());
    all
}

/// A user's unbounded queue, with only the required methods.
pub struct Homemade<T> {
    /// The elements, and whether the queue is closed.
    state: Mutex<(VecDeque<T>, bool)>,
    changed: Condvar,
}

impl<T> Default for Homemade<T> {
    fn default() -> Self {
        Self {
            state: Mutex::default(),
            changed: Condvar::new(),
        }
    }
}

impl<T: Send> BlockingQueue<T> for Homemade<T> {
    fn put_with(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        match &mut *self.state.lock() {
            _ if wait.check_interrupt().is_err() => return Err(PutError::Interrupted(value)),
            (_, true) => return Err(PutError::Closed(value)),
            (elements, false) => elements.push_back(value),
        }
        self.changed.notify_one();
        Ok(())
    }

    fn take_with(&self, wait: Wait) -> Result<T, TakeError> {
        wait.check_interrupt()?;
        let mut state = self.state.lock();
        let idle = |(elements, closed): &mut (VecDeque<T>, bool)| elements.is_empty() && !*closed;
        self.changed.wait_while_with(&mut state, idle, wait)?;
        state.0.pop_front().ok_or(TakeError::Closed)
    }

    fn len(&self) -> usize {
        self.state.lock().0.len()
    }

    fn remaining_capacity(&self) -> usize {
        usize::MAX
    }

    fn close(&self) {
        self.state.lock().1 = true;
        self.changed.notify_all();
    }

    fn is_closed(&self) -> bool {
        self.state.lock().1
    }

    fn extract_if(&self, select: &mut dyn FnMut(&T) -> bool) -> Vec<T> {
        let elements = &mut self.state.lock().0;
        let (picked, kept): (Vec<T>, _) = elements.drain(..).partition(select);
        *elements = kept.into();
        picked
    }
}
