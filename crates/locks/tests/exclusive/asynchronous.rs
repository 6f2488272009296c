//! `AsyncMutex` and `AsyncRwLock`.

use std::cell::Cell;
use std::sync::Arc;

use locks::*;

use crate::queue;
use crate::support::task::Task;
use crate::support::*;

#[test]
fn futures_and_guards_move_between_threads() {
    fn send(_: impl Send) {}

    let (mutex, shared) = (AsyncMutex::new(Cell::new(0)), AsyncRwLock::new(0));
    send(mutex.lock_async());
    send((shared.read_async(), shared.write_async()));
    let guards = (mutex.lock(), shared.write());
    elsewhere(|| drop(guards));
    let guard = shared.read();
    elsewhere(|| drop(guard));
    assert!(mutex.try_lock().is_some() && shared.try_write().is_some());
}

#[test]
fn a_mutex_serves_a_task_and_a_thread_in_order() {
    let _dog = watchdog();
    let (lock, task) = (Arc::new(AsyncMutex::new(Vec::new())), Task::new());
    let held = lock.lock();
    let future = task.start(lock.lock_async());
    let thread = queue(&lock, |lock| lock.lock().push("thread"));
    assert_eq!(
        lock.lock_interruptibly_for(SHORT).err(),
        Some(WaitError::TimedOut)
    );
    assert_eq!(format!("{lock:?}"), "AsyncMutex { data: <locked> }");
    drop(held);
    task.finish(future).push("task");
    thread.join().unwrap();
    assert_eq!(*lock.lock(), ["task", "thread"]);
}

#[test]
fn queued_readers_enter_together_and_a_new_one_waits_behind_a_writer() {
    let (lock, task) = (AsyncRwLock::new(1), Task::new());
    let held = lock.write();
    let readers = [(); 2].map(|()| task.start(lock.read_async()));
    let writer = task.start(lock.write_async());
    drop(held);
    let reading = readers.map(|reader| task.finish(reader));

    let late = task.start(lock.read_async());
    assert!(lock.try_read_for(SHORT).is_none());
    assert!(lock.try_read().is_some() && lock.try_write().is_none());
    drop(reading);
    *task.finish(writer) += 1;
    assert_eq!(*task.finish(late), 2);
    assert_eq!(lock.into_inner(), 2);
}

#[test]
fn readers_go_ahead_when_a_queued_writer_is_dropped() {
    let (lock, task) = (AsyncRwLock::new(()), Task::new());
    let _reading = lock.read();
    let writer = task.start(lock.write_async());
    let reader = task.start(lock.read_async());
    drop(writer);
    drop(task.finish(reader));
}

#[test]
fn unsized_data_can_be_locked() {
    let mutex: &AsyncMutex<[u8]> = &AsyncMutex::new([1, 2]);
    let shared: &AsyncRwLock<[u8]> = &AsyncRwLock::new([3]);
    let both = async { mutex.lock_async().await.len() + shared.read_async().await.len() };
    assert_eq!(park::block_on(both), Ok(3));
}

#[cfg(feature = "diagnostics")]
#[test]
fn a_dump_names_a_waiting_task_and_finds_no_cycle() {
    let _dog = watchdog();
    let lock = Arc::new(AsyncMutex::new(()));
    let held = lock.lock();
    let (future, line) = (Task::new().start(lock.lock_async()), line!());
    let is_ours = |wait: &diagnostics::WaitInfo| {
        (wait.location().file(), wait.location().line()) == (file!(), line)
    };
    let dump = diagnostics::dump();
    let wait = dump.tasks().iter().find(|wait| is_ours(wait)).unwrap();
    assert_eq!(wait.blocker().unwrap().kind(), "AsyncMutex");
    drop((future, held));
    assert!(!diagnostics::dump().tasks().iter().any(is_ours));

    // A thread that waits for a lock that it took is no deadlock: its guard may have moved on.
    let (guards, guard) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            guards.send((lock.lock(), park::current())).unwrap();
            drop(lock.lock());
        });
        let (_guard, thread) = guard.recv().unwrap();
        until(|| thread.blocker().is_some());
        let cycles = format!("{:?}", diagnostics::deadlocks());
        assert!(!cycles.contains("AsyncMutex"), "{cycles}");
    });
}
