//! Questions about a queue, for monitoring and tests.

#![forbid(unsafe_code)]

use std::fmt;

use park::Thread;
use park::internal::waiting::{Kind, Locked, Node, Queue};

/// A live view of the threads and async tasks that wait for a lock, a condition or an event.
///
/// Each answer was true at some moment during the call. A thread that is still spinning before it
/// queues is not among them. The methods that return threads skip the tasks.
///
/// ```
/// let condition = aqs::ConditionQueue::new();
/// assert!(condition.waiters().is_empty());
/// assert!(!condition.waiters().contains(&aqs::park::current()));
/// ```
#[derive(Clone, Copy)]
pub struct Waiters<'a> {
    queue: &'a Queue,
}

impl<'a> Waiters<'a> {
    #[inline]
    pub(crate) const fn new(queue: &'a Queue) -> Self {
        Self { queue }
    }

    /// Whether nobody waits. This is one load.
    #[doc(alias = "hasQueuedThreads")]
    #[doc(alias = "hasWaiters")]
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.queue.peek().is_empty()
    }

    /// Whether anyone has ever queued.
    #[doc(alias = "hasContended")]
    #[must_use]
    pub fn has_contended(&self) -> bool {
        self.queue.peek().has_contended()
    }

    /// How many threads and tasks wait. This walks the queue.
    #[doc(alias = "getQueueLength")]
    #[doc(alias = "getWaitQueueLength")]
    #[must_use]
    pub fn len(&self) -> usize {
        self.locked(|queue| queue.waiters().count())
    }

    /// Whether `thread` waits here.
    #[doc(alias = "isQueued")]
    #[doc(alias = "hasQueuedThread")]
    #[must_use]
    pub fn contains(&self, thread: &Thread) -> bool {
        self.locked(|queue| queue.waiters().any(|node| node.thread() == Some(thread)))
    }

    /// The thread that has waited longest.
    #[doc(alias = "getFirstQueuedThread")]
    #[must_use]
    pub fn first(&self) -> Option<Thread> {
        self.locked(|queue| queue.waiters().find_map(Node::thread).cloned())
    }

    /// All the waiting threads, oldest first.
    #[doc(alias = "getQueuedThreads")]
    #[must_use]
    pub fn threads(&self) -> Vec<Thread> {
        self.collect(|_| true)
    }

    /// The threads that wait in exclusive mode, oldest first.
    #[doc(alias = "getExclusiveQueuedThreads")]
    #[must_use]
    pub fn exclusive_threads(&self) -> Vec<Thread> {
        self.collect(|node| node.want().kind == Kind::Exclusive)
    }

    /// The threads that wait in shared mode, oldest first.
    #[doc(alias = "getSharedQueuedThreads")]
    #[must_use]
    pub fn shared_threads(&self) -> Vec<Thread> {
        self.collect(|node| node.want().kind != Kind::Exclusive)
    }

    /// Allocates outside the queue's lock, since the allocator may be what this queue guards.
    fn collect(&self, wanted: impl Fn(&&Node) -> bool) -> Vec<Thread> {
        let mut threads = Vec::new();
        while let Some(count) = self.locked(|queue| {
            let nodes = || queue.waiters().filter(&wanted).filter_map(Node::thread);
            let count = nodes().count();
            if count > threads.capacity() {
                return Some(count);
            }
            threads.extend(nodes().cloned());
            None
        }) {
            threads.reserve(2 * count);
        }
        threads
    }

    fn locked<R>(&self, ask: impl FnOnce(&Locked<'_>) -> R) -> R {
        self.queue.repairing(|| ask(&self.queue.lock()))
    }
}

impl fmt::Debug for Waiters<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tasks = self.locked(|queue| {
            queue
                .waiters()
                .filter(|node| node.thread().is_none())
                .count()
        });
        let mut list = f.debug_list();
        list.entries(self.threads());
        (0..tasks).for_each(|_| _ = list.entry(&format_args!("async task")));
        list.finish()
    }
}
