//! The `_async` calls of the semaphore and the latch.

use std::sync::Arc;

use concurrent::park::block_on;
use concurrent::{CountDownLatch, Semaphore};

use crate::blocked;
use crate::support::task::Task;
use crate::support::*;

#[test]
fn one_release_serves_as_many_tasks_and_threads_as_it_can() {
    let _dog = watchdog();
    for semaphore in [Semaphore::new(0), Semaphore::fair(0)].map(Arc::new) {
        let task = Task::new();
        let two = task.start(semaphore.acquire_async(2));
        let thread = blocked(&semaphore, |permits| permits.acquire(1).unwrap().forget());
        let owned = task.start(semaphore.acquire_owned_async(2));
        assert_eq!(semaphore.waiters().len(), 3);
        semaphore.release(3);
        let permit = task.finish(two);
        thread.join().unwrap();
        drop(permit);
        let permit = task.finish(owned);
        assert_eq!((permit.count(), semaphore.available_permits()), (2, 0));
        elsewhere(|| drop(permit));
        assert_eq!(semaphore.available_permits(), 2);
    }
}

#[test]
fn a_dropped_request_leaves_its_permits_to_those_behind() {
    let (semaphore, task) = (Semaphore::fair(1), Task::new());
    let large = task.start(semaphore.acquire_async(2));
    let small = task.start(semaphore.acquire_async(1));
    drop(large);
    assert_eq!(task.finish(small).count(), 1);
}

#[test]
fn a_request_for_none_never_waits_and_one_for_too_many_panics() {
    let semaphore = Semaphore::fair(-1);
    assert_eq!(block_on(semaphore.acquire_async(0)).unwrap().count(), 0);
    assert!(panic_message(|| drop(semaphore.acquire_async(usize::MAX))).contains("`permits`"));
}

#[test]
fn a_latch_lets_tasks_and_threads_go() {
    let _dog = watchdog();
    let (latch, task) = (Arc::new(CountDownLatch::new(2)), Task::new());
    let first = task.start(latch.wait_async());
    let thread = blocked(&latch, CountDownLatch::wait);
    let mut last = task.start(latch.wait_async());
    latch.count_down();
    assert!(!task.was_woken());
    latch.count_down();
    assert!(task.poll(&mut last).is_ready(), "it need not wait its turn");
    task.finish(first);
    assert_eq!(thread.join().unwrap(), Ok(()));
    assert!(latch.waiters().is_empty());
}
