//! What an engine asks of its queue, and how a [`BlockingQueue`] supplies it.

#![forbid(unsafe_code)]

use std::any::TypeId;
use std::sync::Arc;
use std::time::{Duration, Instant};

use park::Wait;

use super::tally::Tally;
use super::task::Task;
use crate::queues::{
    ArrayBlockingQueue, BlockingQueue, DelayQueue, LinkedBlockingQueue, PriorityBlockingQueue,
    SynchronousQueue, TakeError,
};

/// How long a wait lasts before it looks again for a change that nothing can wake it for: in a queue
/// that the user wrote or shares, or in the system's ability to start a thread.
const RECHECK: Duration = Duration::from_millis(250);

/// `wait`, cut short at [`RECHECK`].
pub(super) fn until_recheck(wait: Wait) -> Wait {
    wait.no_later_than(Instant::now() + RECHECK)
}

/// How much a pool knows about its queue.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// One of this crate's, which only the pool can reach.
    Private,
    /// One of this crate's, which others may fill or drain.
    Shared,
    /// The user's, which may also sleep through an interrupt.
    Foreign,
}

impl Origin {
    fn of<Q: 'static>() -> Self {
        fn compare<Q: 'static, Ours: 'static>() -> Option<Origin> {
            let is = |other| TypeId::of::<Q>() == other;
            let private = is(TypeId::of::<Ours>()).then_some(Origin::Private);
            private.or(is(TypeId::of::<Arc<Ours>>()).then_some(Origin::Shared))
        }

        compare::<Q, ArrayBlockingQueue<Task>>()
            .or(compare::<Q, LinkedBlockingQueue<Task>>())
            .or(compare::<Q, PriorityBlockingQueue<Task>>())
            .or(compare::<Q, DelayQueue<Task>>())
            .or(compare::<Q, SynchronousQueue<Task>>())
            .unwrap_or(Self::Foreign)
    }
}

/// Where a pool's threads get their tasks.
pub(super) trait TaskQueue: Send + Sync + 'static {
    /// The pool's name as a blocker.
    const KIND: &'static str;

    fn origin(&self) -> Origin;

    /// Whether this is the default queue, which leaves the workers' sleep to the pool.
    fn is_default(&self) -> bool {
        false
    }

    fn tally(&self) -> &Tally;

    fn poll(&self) -> Option<Task>;

    /// Fails with `Closed` only when no task is left. It may time out before `wait` does.
    fn take(&self, wait: Wait) -> Result<Task, TakeError>;

    fn count(&self) -> usize;

    /// Refuses new tasks.
    fn close(&self);

    /// After a close, cancels the tasks that would keep workers waiting for their time to come.
    fn cancel_timers(&self) {}

    /// Refuses new tasks and gives up the queued ones.
    fn halt(&self) -> Vec<Task>;
}

pub(super) struct WorkQueue {
    pub(super) tasks: Box<dyn BlockingQueue<Task>>,
    origin: Origin,
    is_default: bool,
    tally: Tally,
}

impl Default for WorkQueue {
    fn default() -> Self {
        Self {
            is_default: true,
            ..Self::new(LinkedBlockingQueue::unbounded())
        }
    }
}

impl WorkQueue {
    pub(super) fn new<Q: BlockingQueue<Task> + 'static>(queue: Q) -> Self {
        let tally = Tally::default();
        tally.add(queue.len());
        Self {
            tasks: Box::new(queue),
            origin: Origin::of::<Q>(),
            is_default: false,
            tally,
        }
    }

    /// `wait`, cut short if the queue may sleep through an interrupt.
    pub(super) fn responsive(&self, wait: Wait) -> Wait {
        match self.origin {
            Origin::Foreign => until_recheck(wait),
            Origin::Private | Origin::Shared => wait,
        }
    }
}

impl TaskQueue for WorkQueue {
    const KIND: &'static str = "ThreadPool";

    fn origin(&self) -> Origin {
        self.origin
    }

    #[inline]
    fn is_default(&self) -> bool {
        self.is_default
    }

    fn tally(&self) -> &Tally {
        &self.tally
    }

    #[inline]
    fn poll(&self) -> Option<Task> {
        self.tasks.try_take().ok()
    }

    fn take(&self, wait: Wait) -> Result<Task, TakeError> {
        self.tasks.take_with(self.responsive(wait))
    }

    fn count(&self) -> usize {
        self.tasks.len()
    }

    fn close(&self) {
        self.tasks.close();
    }

    fn halt(&self) -> Vec<Task> {
        self.tasks.close();
        let mut tasks = Vec::new();
        self.tasks.drain_to(&mut tasks, usize::MAX);
        // A drain leaves behind whatever a delay queue holds back.
        tasks.extend(self.tasks.extract_if(&mut |_| true));
        self.tally.remove(tasks.len());
        tasks
    }
}
