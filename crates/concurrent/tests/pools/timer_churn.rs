//! A scheduled pool's memory, as timers come and go.

use concurrent::{ScheduledThreadPool, TaskHandle};
use support::{LONG, memory, until, watchdog};

use crate::Stall;

#[test]
fn million_timers_scheduled_and_cancelled_leave_memory_flat() {
    let _dog = watchdog();
    let pool = ScheduledThreadPool::new(1);
    let (_stall, task) = Stall::new();
    pool.execute(task).unwrap();
    until(|| pool.stats().queued == 0);
    let batch = |size: usize| {
        let timers = Vec::from_iter((0..size).map(|_| pool.schedule(LONG, || ()).unwrap()));
        let (older, newer) = timers.split_at(size / 2);
        assert!(
            newer
                .iter()
                .chain(older.iter().rev())
                .all(TaskHandle::cancel)
        );
    };
    batch(1);
    let before = memory::held();
    // Cancellations that each searched this many timers would outlast the watchdog.
    batch(300_000);
    (0..70_000).for_each(|_| batch(10));
    assert_eq!((memory::held(), pool.stats().queued), (before, 0));
}
