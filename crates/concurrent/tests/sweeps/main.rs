//! Rules that hold for every blocking call of all five crates, each checked over one table of calls.

#![cfg(not(aqs_loom))]

extern crate support;

mod batches;
mod calls;
#[cfg(unix)]
mod fork;
mod selects;
mod services;
mod set_aside;
#[cfg(target_os = "linux")]
mod stalls;
mod table;
mod tokens;

use std::cell::Cell;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use park::ThreadId;
use park::internal::Wakeup;
use support::memory;
use support::*;
use table::{HeapUse, Limit, Obstacle, Row, Stage};

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

/// Short, since the table is long.
const BRIEF: Duration = Duration::from_millis(2);

/// How often `f` calls the global allocator, and what it returns.
fn heap_use<R>(f: impl FnOnce() -> R) -> (usize, R) {
    let before = memory::calls();
    let result = f();
    (memory::calls() - before, result)
}

#[test]
fn no_wait_calls_the_global_allocator() {
    let _dog = watchdog();
    let mut offenders = Vec::new();
    for row in calls::all()
        .iter()
        .filter(|row| row.scene.heap_use != HeapUse::BeforeWaiting)
    {
        let mut calls = 0;
        if row.timed {
            let stage = row.stage();
            stage.obstruct(&mut || {
                calls += elsewhere(|| heap_use(|| stage.call(Limit::after(BRIEF))).0)
            });
        }
        if row.scene.obstacle != Obstacle::Permanent && row.scene.heap_use == HeapUse::Never {
            let stage = row.stage();
            let (more, succeeded) = stage.outlast(|| heap_use(|| stage.call(Limit::after(LONG))));
            assert!(succeeded, "{row}");
            calls += more;
        }
        if calls > 0 {
            offenders.push(row.to_string());
        }
    }
    assert!(offenders.is_empty(), "{offenders:#?}");
}

/// Stray wake-ups keep coming, so a call that gave each sleep the whole timeout would never end.
fn assert_times_out_on_time(row: &Row) {
    let stage = row.stage();
    stage.obstruct(&mut || {
        thread::scope(|scope| {
            let (caller, thread) = table::spawn(scope, || {
                let start = Instant::now();
                (stage.call(Limit::after(BRIEF)), start.elapsed())
            });
            until(|| {
                Wakeup::post(&thread).deliver();
                caller.is_finished()
            });
            let (succeeded, took) = caller.join().unwrap();
            assert!(!succeeded && took >= BRIEF, "{row} took {took:?}");
        });
    });
}

fn assert_tries_once_with_no_time(row: &Row) {
    let stage = row.stage();
    let attempt = || elsewhere(|| stage.call(Limit::passed()));
    stage.obstruct(&mut || assert!(!attempt(), "{row}"));
    assert!(
        row.scene.obstacle != Obstacle::Removable || attempt(),
        "{row}"
    );
}

#[test]
fn every_timed_call_keeps_its_deadline() {
    let _dog = watchdog();
    for row in calls::all().iter().filter(|row| row.timed) {
        assert_times_out_on_time(row);
        assert_tries_once_with_no_time(row);
        if row.scene.obstacle != Obstacle::Permanent {
            let stage = row.stage();
            assert!(stage.outlast(|| stage.call(Limit::farthest())), "{row}");
        }
    }
}

#[test]
fn every_timed_call_works_in_a_thread_local_destructor() {
    struct AtExit(Arc<dyn Stage>, mpsc::Sender<(bool, ThreadId)>);

    impl Drop for AtExit {
        fn drop(&mut self) {
            let succeeded = self.0.call(Limit::after(BRIEF / 10));
            self.1.send((succeeded, park::current_id())).unwrap();
        }
    }

    thread_local! {
        static LAST_TO_GO: Cell<Option<AtExit>> = const { Cell::new(None) };
    }

    let _dog = watchdog();
    for row in calls::all().iter().filter(|row| row.timed) {
        let stage = row.stage();
        stage.obstruct(&mut || {
            let (report, reports) = mpsc::channel();
            let at_exit = AtExit(Arc::clone(&stage), report);
            let id = elsewhere(|| {
                LAST_TO_GO.set(Some(at_exit));
                park::current_id()
            });
            assert_eq!(reports.recv(), Ok((false, id)), "{row}");
        });
    }
}
