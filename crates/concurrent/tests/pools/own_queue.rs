//! Pools on a queue of the user's, which knows nothing of interrupts.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex};

use concurrent::{BlockingQueue, PutError, TakeError, Task, ThreadPool, Wait};

use crate::support::{LONG, SHORT, until, watchdog};
use crate::{Count, finish};

/// An unbounded queue on std's `Condvar`.
#[derive(Default)]
pub struct StdQueue {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    tasks: VecDeque<Task>,
    takers: usize,
    closed: bool,
    /// Tasks that were accepted and will never be given out, if the queue does that.
    hoard: Option<Vec<Task>>,
}

impl StdQueue {
    /// From now on the queue keeps its tasks from the pool.
    pub fn hoard(&self) {
        self.state.lock().unwrap().hoard = Some(Vec::new());
    }

    pub fn take_hoard(&self) -> Vec<Task> {
        self.state.lock().unwrap().hoard.take().unwrap()
    }

    fn takers(&self) -> usize {
        self.state.lock().unwrap().takers
    }
}

impl BlockingQueue<Task> for StdQueue {
    fn put_with(&self, task: Task, _: Wait) -> Result<(), PutError<Task>> {
        let mut state = self.state.lock().unwrap();
        if state.closed {
            return Err(PutError::Closed(task));
        }
        match &mut state.hoard {
            Some(hoard) => hoard.push(task),
            None => state.tasks.push_back(task),
        }
        self.changed.notify_one();
        Ok(())
    }

    fn take_with(&self, wait: Wait) -> Result<Task, TakeError> {
        wait.check_interrupt()?;
        let mut state = self.state.lock().unwrap();
        state.takers += 1;
        let empty = |state: &mut State| state.tasks.is_empty() && !state.closed;
        let limit = wait.remaining().unwrap_or(LONG);
        state = self
            .changed
            .wait_timeout_while(state, limit, empty)
            .unwrap()
            .0;
        state.takers -= 1;
        state.tasks.pop_front().ok_or(match state.closed {
            true => TakeError::Closed,
            false => TakeError::TimedOut,
        })
    }

    fn len(&self) -> usize {
        self.state.lock().unwrap().tasks.len()
    }

    fn remaining_capacity(&self) -> usize {
        usize::MAX
    }

    fn close(&self) {
        self.state.lock().unwrap().closed = true;
        self.changed.notify_all();
    }

    fn is_closed(&self) -> bool {
        self.state.lock().unwrap().closed
    }

    fn extract_if(&self, select: &mut dyn FnMut(&Task) -> bool) -> Vec<Task> {
        let tasks = &mut self.state.lock().unwrap().tasks;
        let (picked, rest): (Vec<_>, Vec<_>) = tasks.drain(..).partition(select);
        *tasks = rest.into();
        picked
    }
}

/// A pool whose threads are all asleep in its queue.
pub fn idle_pool(size: usize) -> (ThreadPool, Arc<StdQueue>) {
    let queue = Arc::new(StdQueue::default());
    let builder = ThreadPool::builder()
        .core_size(size)
        .queue(Arc::clone(&queue));
    let pool = builder.build().unwrap();
    pool.prestart().unwrap();
    until(|| queue.takers() == size);
    (pool, queue)
}

#[test]
fn lowered_maximum_limits_the_tasks_that_run_at_once() {
    let _dog = watchdog();
    for (max, tasks) in [(1, 8), (3, 8), (1, 2)] {
        let (pool, _) = idle_pool(8);
        pool.resize(max, max).unwrap();
        let (started, ended) = (Count::default(), Count::default());
        let task = |_| {
            let (started, ended) = (started.clone(), ended.clone());
            move || {
                let at_once = started.add().saturating_sub(ended.get());
                std::thread::sleep(SHORT / 2);
                ended.add();
                at_once
            }
        };
        for handle in pool.invoke_all((0..tasks).map(task)).unwrap() {
            assert!(handle.join().unwrap() <= max);
        }
        finish(&pool);
    }
}

#[test]
fn new_settings_reach_idle_threads_without_a_task() {
    let _dog = watchdog();
    let (pool, _) = idle_pool(4);
    pool.set_core_size(2).unwrap();
    until(|| pool.stats().size == 2);
    pool.set_keep_alive(SHORT).unwrap();
    pool.set_core_timeout(true).unwrap();
    until(|| pool.stats().size == 0);
}
