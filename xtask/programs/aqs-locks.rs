//! A user of `aqs-locks` alone: counts under a mutex, and re-enters a lock.

use std::thread;

use locks::*;

static COUNT: Mutex<u32> = Mutex::new(0);

fn main() {
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..1000).for_each(|_| *COUNT.lock() += 1));
        }
    });
    assert_eq!(*COUNT.lock_interruptibly().unwrap(), 4000);

    let lock = ReentrantLock::new(1);
    let outer = lock.lock();
    *lock.lock().borrow_mut() += 1;
    assert_eq!((*outer.borrow(), lock.hold_count()), (2, 1));
}
