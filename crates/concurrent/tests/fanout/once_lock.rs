use std::future::{pending, ready};
use std::sync::Arc;
use std::task::Poll;

use concurrent::{CountDownLatch, Interrupted, OnceLock, WaitError, park};
use support::task::Task;
use support::{SHORT, panic_message, watchdog};

use crate::{blocked, movable};

#[test]
fn first_value_stays_until_it_is_taken() {
    let mut cell = OnceLock::new();
    assert_eq!(
        (cell.get(), cell.set(1), cell.set(2)),
        (None, Ok(()), Err(2))
    );
    assert_eq!(*cell.get_or_init(|| unreachable!()), 1);
    *cell.get_mut().unwrap() += 1;
    assert_eq!(cell.clone(), OnceLock::from(2));
    assert_eq!(format!("{cell:?}"), "OnceLock(Some(2))");
    assert_eq!((cell.take(), cell.set(3)), (Some(2), Ok(())));
    assert_eq!(cell.into_inner(), Some(3));
}

#[test]
fn value_is_dropped_with_the_cell() {
    let value = Arc::new(());
    OnceLock::new().get_or_init(|| Arc::clone(&value));
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn value_wakes_every_thread_and_task() {
    let _dog = watchdog();
    static CELL: OnceLock<u8> = OnceLock::new();
    let task = Task::new();
    let set_aside = task.start(movable(CELL.wait_async()));
    let threads = [(); 2].map(|()| blocked("OnceLock", || CELL.wait()));
    assert_eq!(CELL.wait_for(SHORT), Err(WaitError::TimedOut));
    CELL.set(1).unwrap();
    assert_eq!(threads.map(|thread| thread.join().unwrap()), [Ok(&1); 2]);
    assert_eq!(task.finish(set_aside), &1);
    park::current().interrupt();
    assert_eq!((CELL.wait(), CELL.wait()), (Err(Interrupted), Ok(&1)));
}

#[test]
fn next_caller_tries_after_an_initializer_fails_panics_or_is_dropped() {
    let _dog = watchdog();
    type Failure = fn(&OnceLock<u8>, &mut dyn FnMut());
    let failures: [Failure; 3] = [
        |cell, meanwhile| _ = cell.get_or_try_init(|| (meanwhile(), Err(())).1),
        |cell, meanwhile| {
            panic_message(|| {
                cell.get_or_init(|| {
                    meanwhile();
                    panic!("in the initializer")
                })
            });
        },
        |cell, meanwhile| {
            let _future = Task::new().start(cell.get_or_init_async(pending()));
            meanwhile();
        },
    ];
    for fail in failures {
        let (cell, mut threads) = (Arc::new(OnceLock::new()), Vec::new());
        fail(&cell, &mut || {
            let (waiter, heir) = (Arc::clone(&cell), Arc::clone(&cell));
            threads.push(blocked("OnceLock", move || *waiter.wait().unwrap()));
            threads.push(blocked("OnceLock", move || *heir.get_or_init(|| 2)));
        });
        for thread in threads {
            assert_eq!(thread.join().unwrap(), 2);
        }
    }
}

#[test]
fn tasks_on_one_thread_run_one_initializer() {
    let (cell, go) = (OnceLock::new(), CountDownLatch::new(1));
    let (first, second) = (Task::new(), Task::new());
    let make = async { (go.wait_async().await, 1).1 };
    let running = first.start(movable(cell.get_or_init_async(make)));
    let waiting = second.start(cell.get_or_init_async(async { unreachable!() }));
    go.count_down();
    assert_eq!((first.finish(running), second.finish(waiting)), (&1, &1));
}

#[test]
fn async_initializer_that_fails_leaves_the_cell_empty() {
    let cell = OnceLock::<u8>::new();
    let failed = Task::new().poll(&mut Box::pin(cell.get_or_try_init_async(ready(Err("no")))));
    assert_eq!((failed, cell.set(1)), (Poll::Ready(Err("no")), Ok(())));
}

#[test]
fn initializer_that_reenters_panics_and_names_the_cause() {
    let _dog = watchdog();
    let calls: [fn(&OnceLock<u8>) -> u8; 4] = [
        |cell| *cell.get_or_init(|| 1),
        |cell| cell.set(1).map_or(0, |()| 1),
        |cell| *cell.wait().unwrap(),
        |cell| *park::block_on(cell.get_or_init_async(ready(1))).unwrap(),
    ];
    for call in calls {
        let cell = OnceLock::new();
        for message in [
            panic_message(|| cell.get_or_init(|| call(&cell))),
            panic_message(|| park::block_on(cell.get_or_init_async(async { call(&cell) }))),
        ] {
            assert!(message.contains("OnceLock was re-entered"), "{message}");
        }
        assert_eq!(cell.set(2), Ok(()));
    }
}
