//! A closure that uses its own `Once`.

use locks::{Once, Wait, WaitError};

use crate::support::*;

#[test]
fn untimed_call_inside_the_closure_panics_and_names_the_cause() {
    let _dog = watchdog();
    let calls: [fn(&Once); 5] = [
        |once| once.call_once(|| ()),
        |once| once.call_once_force(|_| ()),
        Once::wait,
        Once::wait_force,
        |once| _ = once.wait_interruptibly(),
    ];
    for call in calls {
        let once = Once::new();
        let message = panic_message(|| once.call_once(|| call(&once)));
        assert!(message.contains("Once was re-entered"), "{message}");
        assert!(once.state().is_poisoned());
        once.call_once_force(|_| ());
        call(&once);
    }
}

#[test]
fn timed_call_inside_the_closure_times_out() {
    let (_dog, once) = (watchdog(), Once::new());
    once.call_once(|| {
        assert!(!once.wait_for(SHORT));
        let again = once.call_once_with(|| unreachable!(), Wait::timeout(SHORT));
        assert_eq!(again, Err(WaitError::TimedOut));
    });
}
