//! Helpers for the tests of every crate.

#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "only tests use it"
)]

#[cfg(feature = "aqs-locks")]
pub mod bias;
mod clock;
pub mod memory;
pub mod meter;
#[cfg(feature = "aqs")]
pub mod policies;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub mod seccomp;
#[cfg(feature = "aqs-park")]
pub mod spawn;
pub mod task;

use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::process::Command;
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

/// Starts a watchdog for the calling test. It allows one minute, times `AQS_TEST_SLOWDOWN` under an
/// emulator or a sanitizer.
pub fn watchdog() -> Watchdog {
    let name = thread::current().name().unwrap_or("a test").to_owned();
    let slowdown = std::env::var("AQS_TEST_SLOWDOWN").map_or(1, |times| times.parse().unwrap());
    let (cancel, cancelled) = mpsc::channel();
    let (start, started) = mpsc::channel();
    thread::spawn(move || {
        let _ = start.send(());
        // Counting ticks leaves out any time for which the process was suspended.
        for _ in 0..600 * slowdown {
            if cancelled.recv_timeout(Duration::from_millis(100)) != Err(RecvTimeoutError::Timeout)
            {
                return;
            }
        }
        // The test harness would swallow `eprintln!`.
        let _ = writeln!(std::io::stderr(), "\nwatchdog: `{name}` hangs");
        std::process::exit(101);
    });
    // A thread that is starting holds locks that a forked child would need.
    let _ = started.recv();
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

/// Runs `test` in a new process, where it is the only test. The caller must be the test's own thread.
pub fn in_own_process(test: impl FnOnce()) {
    const ALONE: &str = "AQS_TEST_ALONE";
    if std::env::var_os(ALONE).is_some() {
        let _dog = watchdog();
        return test();
    }
    let name = thread::current().name().expect("a test's name").to_owned();
    let mut alone = command(&std::env::current_exe().unwrap());
    let output = alone
        .args([&name, "--exact", "--nocapture"])
        .env(ALONE, "1")
        .output()
        .unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(
        output.status.success() && out.contains(" 1 passed"),
        "{}\n{out}{err}",
        output.status
    );
}

/// Starts a program that was built along with the tests, under their emulator if they have one.
pub fn command(program: &Path) -> Command {
    let emulator = std::env::var("AQS_TEST_EMULATOR").unwrap_or_default();
    let mut words = emulator.split_whitespace().map(Path::new).chain([program]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}
