//! A priority queue on which tasks can wait too.

use park::{Wait, WaitError};

use crate::queues::{Sleep, Sleepers};
use crate::{BlockingQueue, PriorityBlockingQueue, PutError, TakeError};

type Erase<T> = for<'a> fn(&'a PriorityBlockingQueue<T>) -> &'a (dyn BlockingQueue<T> + 'a);

/// Nobody waits in the queue itself, so that threads and tasks stand in one line.
pub(super) struct Priority<T> {
    queue: PriorityBlockingQueue<T>,
    /// Remembers that `T` is `Ord`, which the ends of a channel do not know.
    erase: Erase<T>,
    takers: Sleepers,
}

impl<T> Priority<T> {
    pub(super) fn new() -> Self
    where
        T: Ord + Send,
    {
        Self {
            queue: PriorityBlockingQueue::new(),
            erase: |queue| queue,
            takers: Sleepers::new(),
        }
    }

    pub(super) fn queue(&self) -> &dyn BlockingQueue<T> {
        (self.erase)(&self.queue)
    }

    pub(super) fn put(&self, value: T, wait: Wait) -> Result<(), PutError<T>> {
        self.queue().put_with(value, wait)?;
        self.takers.notify(1);
        Ok(())
    }

    pub(super) fn take(&self, mut wait: Wait) -> Result<T, TakeError> {
        wait.check_interrupt()?;
        loop {
            let unwinding = NotifyOnUnwind(&self.takers);
            let taken = self.queue().try_take();
            std::mem::forget(unwinding);
            if !matches!(taken, Err(TakeError::Empty)) {
                return taken;
            }
            wait = wait.started();
            wait.check()?;
            // After a timeout it tries once more, in case a sleeper ahead was not running.
            if self.sleep(wait) == Err(WaitError::Interrupted) {
                return Err(TakeError::Interrupted);
            }
        }
    }

    fn sleep(&self, wait: Wait) -> Result<(), WaitError> {
        self.enlist().map_or(Ok(()), |sleep| sleep.block(wait))
    }

    /// Counts a taker as a sleeper, unless there is an element or the queue is closed. An insert
    /// that this misses takes the queue's lock later, and so sees the count.
    pub(super) fn enlist(&self) -> Option<Sleep<'_>> {
        let sleep = self.takers.enlist();
        (self.queue().is_empty() && !self.queue().is_closed()).then_some(sleep)
    }

    pub(super) fn close(&self) {
        self.queue().close();
        self.takers.notify(usize::MAX);
    }
}

/// A taker whose comparison panics leaves its element to the next.
struct NotifyOnUnwind<'a>(&'a Sleepers);

impl Drop for NotifyOnUnwind<'_> {
    fn drop(&mut self) {
        self.0.notify(1);
    }
}
