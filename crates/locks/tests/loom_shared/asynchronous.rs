//! The async locks, whose releases must wake tasks.

use std::sync::Arc;

use locks::{AsyncMutex, AsyncRwLock};
use park::block_on;
use park::internal::shim::model;

use crate::Guarded;

#[test]
fn mutex_release_wakes_a_task() {
    model::check(3, || {
        let lock = Arc::new(AsyncMutex::new(0));
        let (same, mut held) = (Arc::clone(&lock), lock.lock());
        let task = park::spawn(move || *block_on(same.lock_async()).unwrap());
        *held = 1;
        drop(held);
        assert_eq!(task.join().unwrap(), 1);
    });
}

#[test]
fn last_reader_wakes_a_task_that_writes() {
    model::check(3, || {
        let shared = Guarded::new(AsyncRwLock::new(()));
        let reading = shared.lock.read();
        let writer = shared.start(|shared| {
            let _held = block_on(shared.lock.write_async()).unwrap();
            shared.append(9);
        });
        assert_eq!(shared.number.get(), 0);
        drop(reading);
        writer.join().unwrap();
        assert_eq!(shared.outcome(), 9);
    });
}

/// The readers keep their holds, so only propagation can wake the later one.
#[test]
fn write_release_reaches_every_task_that_reads() {
    model::check(2, || {
        let shared = Guarded::new(AsyncRwLock::new(()));
        let read_for_good = |shared: &Guarded<AsyncRwLock<()>>| {
            std::mem::forget(block_on(shared.lock.read_async()).unwrap());
            shared.number.get()
        };
        let writing = shared.lock.write();
        let readers = [(); 2].map(|()| shared.block(read_for_good));
        shared.append(1);
        drop(writing);
        assert_eq!(readers.map(|reader| reader.join().unwrap()), [1, 1]);
    });
}
