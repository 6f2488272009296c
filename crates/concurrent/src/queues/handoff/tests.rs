//! A thread that stalls under the lock of a rendezvous, which only code in here can stage.

use support::task::Task;
use support::{elsewhere, watchdog};

use super::{Handoff, Order};
use crate::queues::{Look, Miss};

#[test]
fn task_that_cannot_reach_the_lock_notifies_the_next() {
    let _dog = watchdog();
    let (queue, next) = (Handoff::<u8>::direct(Order::OldestFirst), Task::new());
    let _waiting = next.start(queue.event().wait_async(|| None::<()>));
    let _stalled = queue.state.lock();
    let outcome = elsewhere(|| queue.poll_take(Look::POLL));
    assert!(matches!(outcome, Err(Miss::GaveUp(_))) && next.was_woken());
}
