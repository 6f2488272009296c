//! What a thread dump says of tokens.

#![cfg(all(feature = "diagnostics", not(aqs_loom)))]

use concurrent::diagnostics::dump;
use concurrent::park::{self, CancelToken};
use locks::Mutex;
use support::*;

fn line_of(thread: &park::Thread) -> (bool, String) {
    let dump = dump();
    let info = dump
        .threads()
        .iter()
        .find(|info| info.thread() == thread)
        .unwrap();
    (info.is_under_cancelled_token(), info.to_string())
}

#[test]
fn dump_shows_a_thread_that_is_stuck_under_a_cancelled_token() {
    static LOCK: Mutex<()> = Mutex::new(());

    let _dog = watchdog();
    let (root, held) = (CancelToken::new(), LOCK.lock());
    let request = root.child();
    let stuck = park::spawn(move || request.run(|| drop(LOCK.lock())));
    until(|| stuck.thread().blocker().is_some());
    assert!(!line_of(stuck.thread()).0);
    root.cancel();
    let (is_under, line) = line_of(stuck.thread());
    assert!(
        is_under && line.ends_with("; under a cancelled token"),
        "{line}"
    );
    drop(held);
    stuck.join().unwrap();

    let me = park::current();
    root.run(|| {
        assert!(!park::shielded(|| line_of(&me).0));
        assert!(line_of(&me).1.ends_with("running; under a cancelled token"));
    });
    assert!(!line_of(&me).0);
}
