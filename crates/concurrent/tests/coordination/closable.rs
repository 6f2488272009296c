use std::sync::Arc;
use std::task::Poll;

use concurrent::ClosableSemaphore;
use concurrent::TakeError::{Closed, Empty, Interrupted, TimedOut};
use concurrent::park::CancelToken;

use crate::support::task::Task;
use crate::support::{LONG, SHORT, watchdog};
use crate::{blocked, set_flag, with_flag};

const KINDS: [fn(isize) -> ClosableSemaphore; 2] =
    [ClosableSemaphore::new, ClosableSemaphore::fair];

#[test]
fn close_fails_every_waiter_behind_a_future_that_is_set_aside() {
    let _dog = watchdog();
    for make in KINDS {
        let (semaphore, task) = (Arc::new(make(0)), Task::new());
        let set_aside = task.start(semaphore.acquire_async(1));
        let threads = [
            blocked(&semaphore, |it| with_flag(it.acquire(2).err())),
            blocked(&semaphore, |it| with_flag(it.acquire_for(1, LONG).err())),
        ];
        semaphore.close();
        for thread in threads {
            assert_eq!(thread.join().unwrap(), (Some(Closed), false));
        }
        assert_eq!(task.finish(set_aside).err(), Some(Closed));
        assert!(semaphore.waiters().is_empty());
    }
}

#[test]
fn closed_semaphore_gives_no_permit_but_takes_them_back() {
    for make in KINDS {
        let semaphore = make(2);
        let permit = semaphore.acquire(1).unwrap();
        semaphore.clone().close();
        drop(permit);
        for permits in [0, 1] {
            assert_eq!(semaphore.acquire(permits).err(), Some(Closed));
            assert_eq!(semaphore.try_acquire(permits).err(), Some(Closed));
            let awaited = Task::new().poll(&mut Box::pin(semaphore.acquire_async(permits)));
            assert!(matches!(awaited, Poll::Ready(Err(Closed))));
        }
        assert_eq!(semaphore.available_permits(), 2);
    }
}

#[test]
fn open_semaphore_waits_and_fails_as_any_other() {
    let _dog = watchdog();
    let (semaphore, token) = (Arc::new(ClosableSemaphore::new(0)), CancelToken::new());
    assert_eq!(semaphore.try_acquire(1).err(), Some(Empty));
    assert_eq!(semaphore.acquire_for(1, SHORT).err(), Some(TimedOut));
    set_flag();
    assert_eq!(
        with_flag(semaphore.acquire(0).err()),
        (Some(Interrupted), false)
    );

    let theirs = token.clone();
    let cancelled = blocked(&semaphore, move |it| theirs.run(|| it.acquire(1).err()));
    let served = blocked(&semaphore, |it| it.acquire(2).unwrap().count());
    token.cancel();
    assert_eq!(cancelled.join().unwrap(), Some(Interrupted));
    semaphore.release(2);
    assert_eq!((served.join().unwrap(), semaphore.is_closed()), (2, false));
}

#[test]
fn interrupt_that_comes_with_the_close_is_not_lost() {
    let _dog = watchdog();
    for _ in 0..50 {
        let semaphore = Arc::new(ClosableSemaphore::new(0));
        let waiter = blocked(&semaphore, |it| with_flag(it.acquire(1).unwrap_err()));
        waiter.thread().interrupt();
        semaphore.close();
        let outcome = waiter.join().unwrap();
        assert!(matches!(outcome, (Interrupted, false) | (Closed, true)));
    }
}
