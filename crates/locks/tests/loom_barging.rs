//! The calls that may get in ahead of a queued thread.
//!
//! Whether one does is the scheduler's choice, so each model must find an execution in which it does.

#![cfg(aqs_loom)]

use std::sync::Arc;

use locks::*;
use park::internal::shim::model::{self, Data};
use park::internal::shim::yield_now;

/// Frees a lock for which a thread has queued in `$wait`, and takes it again with `$retake`.
macro_rules! barges {
    ($($name:ident: $new:expr, $wait:ident, $retake:expr;)*) => {$(
        #[test]
        fn $name() {
            model::check_possible(2, || {
                let shared = Arc::new(($new, Data::new(false)));
                let (same, (lock, served)) = (Arc::clone(&shared), &*shared);
                let held = lock.$wait();
                let waiter = park::spawn(move || {
                    let _held = same.0.$wait();
                    same.1.set(true);
                });
                // It may not have gone to sleep yet. After that, only an untimed try can pass it.
                while lock.waiters().is_empty() {
                    yield_now();
                }
                drop(held);
                let barged = $retake(lock).is_some_and(|_held| !served.get());
                waiter.join().unwrap();
                barged
            });
        }
    )*};
}

barges! {
    untimed_try_on_a_fair_reentrant_lock: ReentrantLock::fair(()), lock, ReentrantLock::try_lock;
    untimed_try_on_a_fair_rwlock: FairRwLock::new(()), write, FairRwLock::try_write;
    untimed_try_on_a_fair_reentrant_rwlock: ReentrantRwLock::fair(()), write, ReentrantRwLock::try_write;
    writer_on_an_unfair_rwlock: RwLock::new(()), write, |lock| Some(RwLock::write(lock));
    writer_on_an_unfair_reentrant_rwlock: ReentrantRwLock::new(()), write, |lock| Some(ReentrantRwLock::write(lock));
    writer_on_a_stamped_lock: StampedLock::new(), write, |lock| Some(StampedLock::write(lock));
}
