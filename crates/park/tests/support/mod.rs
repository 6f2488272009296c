//! Helpers for the tests of every crate, which include this file by path.

#![allow(dead_code, reason = "each test binary uses its own subset")]

pub mod meter;

use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// A timeout that a test expects to run out.
pub const SHORT: Duration = Duration::from_millis(10);
/// A timeout that a test expects never to reach.
pub const LONG: Duration = Duration::from_secs(3600);

/// Ends the process with the test's name unless it is dropped in time.
#[must_use]
pub struct Watchdog {
    _cancel: mpsc::Sender<()>,
}

/// Starts a watchdog of one minute for the calling test.
pub fn watchdog() -> Watchdog {
    let name = thread::current().name().unwrap_or("a test").to_owned();
    let (cancel, cancelled) = mpsc::channel();
    thread::spawn(move || {
        // Counting ticks leaves out any time for which the process was suspended.
        for _ in 0..600 {
            if cancelled.recv_timeout(Duration::from_millis(100)) != Err(RecvTimeoutError::Timeout)
            {
                return;
            }
        }
        // The test harness would swallow `eprintln!`.
        let _ = writeln!(std::io::stderr(), "\nwatchdog: `{name}` hangs");
        std::process::exit(101);
    });
    Watchdog { _cancel: cancel }
}

/// Polls until `condition` holds. The watchdog bounds the wait.
pub fn until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        thread::sleep(Duration::from_micros(50));
    }
}

/// Runs `f` on another thread and returns its result.
pub fn elsewhere<R: Send>(f: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(f).join().unwrap())
}

/// Runs `f`, which must panic, and returns the message.
#[track_caller]
pub fn panic_message<R>(f: impl FnOnce() -> R) -> String {
    let Err(payload) = panic::catch_unwind(AssertUnwindSafe(f)) else {
        panic!("expected a panic");
    };
    match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => (*payload.downcast::<&str>().expect("a message")).to_owned(),
    }
}
