//! The async locks' owned, mapped and downgraded guards.

use std::sync::Arc;

use locks::*;

use crate::support::task::Task;
use crate::support::{elsewhere, panic_message, watchdog};

fn detached<T: Send + 'static>(it: T) -> T {
    it
}

#[test]
fn owned_guard_holds_the_mutex_and_keeps_it_alive() {
    let _dog = watchdog();
    let (lock, task) = (Arc::new(AsyncMutex::new(0)), Task::new());
    let mut first = detached(Arc::clone(&lock).lock_owned());
    assert!(Arc::clone(&lock).try_lock_owned().is_none());
    let alive = Arc::downgrade(&lock);
    let second = task.start(detached(lock.lock_owned_async()));
    elsewhere(move || *first += 1);
    let second = task.finish(second);
    assert_eq!((format!("{second}"), alive.strong_count()), ("1".into(), 1));
    drop(second);
    assert_eq!(alive.strong_count(), 0);
}

#[test]
fn owned_guards_read_together_and_write_alone() {
    let (lock, task) = (Arc::new(AsyncRwLock::new(0)), Task::new());
    let handle = || Arc::clone(&lock);
    let readers = (handle().read_owned(), handle().try_read_owned().unwrap());
    assert!(handle().try_write_owned().is_none());
    drop(task.start(handle().write_owned_async()));
    let writer = task.start(detached(handle().write_owned_async()));
    drop(readers);
    let mut writer = task.finish(writer);
    *writer = 1;
    let reader = task.start(detached(handle().read_owned_async()));
    let downgraded = OwnedAsyncRwLockWriteGuard::downgrade(writer);
    assert_eq!(*task.finish(reader), 1);
    assert!(lock.try_write().is_none());
    drop(downgraded);
    drop(handle().write_owned());
    assert_eq!(Arc::strong_count(&lock), 1);
}

#[test]
fn downgrade_admits_the_readers_ahead_of_a_writer_and_not_the_writer() {
    let (lock, tasks) = (AsyncRwLock::new(0), [(); 3].map(|()| Task::new()));
    let writing = lock.write();
    let [set_aside, reader] = [0, 1].map(|n| tasks[n].start(lock.read_async()));
    let mut writer = tasks[2].start(lock.write_async());
    let reading = AsyncRwLockWriteGuard::downgrade(writing);
    drop(tasks[1].finish(reader));
    drop(tasks[0].finish(set_aside));
    assert!(tasks[2].poll(&mut writer).is_pending());
    drop(reading);
    drop(tasks[2].finish(writer));
}

#[test]
fn mapped_guard_keeps_the_hold_that_it_came_from() {
    let (mutex, lock) = (AsyncMutex::new([0, 0]), AsyncRwLock::new([0, 0]));
    let mut parts = [
        AsyncMutexGuard::map(mutex.lock(), |both| &mut both[1]),
        AsyncRwLockWriteGuard::map(lock.write(), |both| &mut both[1]),
    ];
    assert!(mutex.try_lock().is_none() && lock.try_read().is_none());
    elsewhere(move || parts.iter_mut().for_each(|part| **part = 1));
    assert_eq!((*mutex.lock(), *lock.read()), ([0, 1], [0, 1]));

    let part = AsyncRwLockReadGuard::map(lock.read(), |both| &both[1..]);
    assert!(*part == [1] && lock.try_read().is_some() && lock.try_write().is_none());
    drop(part);
    assert!(lock.try_write().is_some());
}

#[test]
fn mapping_that_fails_keeps_the_hold_and_one_that_panics_gives_it_up() {
    let mutex = AsyncMutex::new(Vec::<u8>::new());
    let whole = AsyncMutexGuard::try_map(mutex.lock(), |all| all.first_mut()).unwrap_err();
    assert!(mutex.try_lock().is_none());
    panic_message(|| AsyncMutexGuard::map(whole, |all| &mut all[0]));
    assert!(mutex.try_lock().is_some());
}
