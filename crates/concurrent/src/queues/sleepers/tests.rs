//! The counts (W1), which no call on a queue shows until they have overflowed.

use std::pin::Pin;
use std::task::{Context, Waker};
use std::time::Duration;

use park::Wait;

use super::Sleepers;

#[test]
fn sleeper_that_gives_up_is_no_longer_counted() {
    let sleepers = Sleepers::new();
    for (polled, notified) in [(false, 0), (false, 1), (true, 0), (true, 1)] {
        let mut sleep = sleepers.enlist();
        let mut cx = Context::from_waker(Waker::noop());
        assert!(!polled || Pin::new(&mut sleep).poll(&mut cx).is_pending());
        sleepers.notify(notified);
        drop(sleep);
        assert_eq!(sleepers.0.state(), 0);
    }
    let no_time = Wait::timeout(Duration::ZERO);
    assert!(sleepers.enlist().block(no_time).is_err());
    assert_eq!(sleepers.0.state(), 0);
}
