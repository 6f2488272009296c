//! A future is *set aside* when it has been polled once, and is then neither polled nor dropped. With
//! enough for all, it holds up nobody, wherever it stands and whatever it waits for.

use std::pin::Pin;
use std::sync::Arc;
use std::thread;

use aqs::Event;
use concurrent::channel::{self, Receiver, Sender};
use concurrent::*;
use locks::AsyncRwLock;
use park::CancelToken;
use support::task::Task;
use support::*;

use crate::table::spawn_until_asleep;

/// How many wait at once. One is set aside, one is a thread, and the rest are tasks.
const WAITERS: usize = 4;

type Waiting<'a> = Pin<Box<dyn Future<Output = ()> + Send + 'a>>;

macro_rules! waits {
    (|$object:pat_param| $future:expr) => {
        |$object| Box::pin(async move { _ = $future.await })
    };
}

/// Checks one call on objects that `new` makes. `release` must make enough for all the waiters.
fn check<T: Sync>(
    name: &str,
    new: impl Fn() -> T,
    wait: impl Fn(&T) -> Waiting<'_> + Sync,
    release: impl Fn(&T),
) {
    for aside in 0..WAITERS {
        let object = new();
        thread::scope(|scope| {
            let (mut tasks, mut thread) = (vec![], None);
            for place in 0..WAITERS {
                if place == (aside + 2) % WAITERS {
                    let block = || park::block_on(wait(&object)).unwrap();
                    thread = Some(spawn_until_asleep(scope, block));
                } else {
                    let task = Task::new();
                    tasks.push((place, task.start(wait(&object)), task));
                }
            }
            release(&object);
            // With no task polled yet. Afterwards nothing else runs, so one poll must be enough.
            thread.unwrap().join().unwrap();
            for (place, _, task) in &tasks {
                assert!(task.was_woken(), "{name}: {place} sleeps beside {aside}");
            }
            for (place, future, task) in tasks.iter_mut().rev() {
                let is_through = *place == aside || task.poll(future).is_ready();
                assert!(is_through, "{name}: {place} is held up by {aside}");
            }
        });
    }
}

#[test]
fn in_coordination() {
    let _dog = watchdog();
    check(
        "latch",
        || CountDownLatch::new(1),
        waits!(|latch| latch.wait_async()),
        CountDownLatch::count_down,
    );
    for new in [Semaphore::fair, Semaphore::new] {
        let new = || Arc::new(new(0));
        let at_once = |permits: &Arc<Semaphore>| permits.release(2 * WAITERS);
        let singly = |permits: &Arc<Semaphore>| (0..2 * WAITERS).for_each(|_| permits.release(1));
        for release in [at_once, singly] {
            check(
                "permits",
                new,
                waits!(|permits| permits.acquire_async(2)),
                release,
            );
            check(
                "owned permits",
                new,
                waits!(|permits| permits.acquire_owned_async(2)),
                release,
            );
        }
    }
    let closable = || ClosableSemaphore::new(0);
    check(
        "closable",
        closable,
        waits!(|permits| permits.acquire_async(1)),
        |permits| permits.release(WAITERS),
    );
    check(
        "closed",
        closable,
        waits!(|permits| permits.acquire_async(1)),
        ClosableSemaphore::close,
    );
    let phased = || {
        let phaser = Phaser::new();
        (phaser.register(), phaser)
    };
    check(
        "phase",
        phased,
        waits!(|(_, phaser)| phaser.register().arrive_and_wait_async()),
        |(last, _)| last.arrive(),
    );
    check(
        "value",
        OnceLock::new,
        waits!(|cell| cell.wait_async()),
        |cell| cell.set(1).unwrap(),
    );
    check(
        "token",
        CancelToken::new,
        waits!(|token| token.wait_async()),
        |token| token.cancel(),
    );
    let flagged = || (Event::new(), OnceLock::new());
    check(
        "event",
        flagged,
        waits!(|(event, cell)| event.wait_async(|| cell.get())),
        |(event, cell)| {
            cell.set(1).unwrap();
            event.notify(WAITERS);
        },
    );
}

#[test]
fn for_a_read_lock() {
    let _dog = watchdog();
    let written = || {
        let lock = Arc::new(AsyncRwLock::new(()));
        let held = park::block_on(Arc::clone(&lock).write_owned_async()).unwrap();
        (lock, locks::Mutex::new(Some(held)))
    };
    let unlock = |(_, held): &(_, locks::Mutex<Option<_>>)| drop(held.lock().take());
    check(
        "read",
        written,
        waits!(|(lock, _)| lock.read_async()),
        unlock,
    );
    check(
        "owned read",
        written,
        waits!(|(lock, _)| Arc::clone(lock).read_owned_async()),
        unlock,
    );
}

#[test]
fn for_a_result() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(1);
    let submitted = || {
        let start = Arc::new(CountDownLatch::new(1));
        let latch = Arc::clone(&start);
        (start, pool.submit(move || latch.wait()).unwrap())
    };
    check(
        "result",
        submitted,
        waits!(|(_, handle)| handle),
        |(start, _)| {
            start.count_down();
            pool.wait_idle().unwrap();
        },
    );
}

type Ends = (Sender<u8>, Receiver<u8>);

#[test]
fn in_channels() {
    let _dog = watchdog();
    let bounded = || channel::bounded(WAITERS);
    let fill = |(sender, _): &Ends| (0..WAITERS).for_each(|_| sender.send(1).unwrap());
    let close = |(sender, _): &Ends| sender.close();
    for new in [bounded, channel::unbounded, channel::priority] {
        for release in [fill, close] {
            check(
                "recv",
                new,
                waits!(|(_, receiver)| receiver.recv_async()),
                release,
            );
            check(
                "recv_many",
                new,
                waits!(|(_, receiver)| receiver.recv_many_async(&mut vec![], 1)),
                release,
            );
        }
        check(
            "closed",
            new,
            waits!(|(sender, _)| sender.closed_async()),
            close,
        );
    }
    let full = || {
        let ends = bounded();
        fill(&ends);
        ends
    };
    let empty = |(_, receiver): &Ends| (0..WAITERS).for_each(|_| _ = receiver.recv().unwrap());
    for release in [empty, close] {
        check(
            "send",
            full,
            waits!(|(sender, _)| sender.send_async(2)),
            release,
        );
        check(
            "send_many",
            full,
            waits!(|(sender, _)| sender.send_many_async(&mut vec![2])),
            release,
        );
        check(
            "reserve",
            full,
            waits!(|(sender, _)| sender.reserve_async()),
            release,
        );
        check(
            "reserve_many",
            full,
            waits!(|(sender, _)| sender.reserve_many_async(1)),
            release,
        );
        check(
            "meeting",
            || channel::bounded(0),
            waits!(|(sender, _)| sender.send_async(2)),
            release,
        );
    }
    check(
        "closed meeting",
        || channel::bounded(0),
        waits!(|(_, receiver)| receiver.recv_async()),
        close,
    );
}

#[test]
fn in_watch_and_broadcast() {
    let _dog = watchdog();
    check(
        "watch",
        || watch::channel(0),
        waits!(|(sender, _)| sender.subscribe().changed_async()),
        |(sender, _)| sender.send(1),
    );
    check(
        "broadcast",
        || broadcast::channel(1),
        waits!(|(sender, _)| sender.subscribe().recv_async()),
        |(sender, _)| _ = sender.send(1),
    );
}
