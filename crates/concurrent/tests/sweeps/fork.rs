//! What a forked child can use, though the threads that were waiting are gone.

mod tokens;

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier};
use std::task::Poll::Ready;
use std::thread;
use std::time::{Duration, Instant};

use concurrent::{BlockingQueue, DelayQueue};
use condvar::Condvar;
use locks::{Lock, Mutex, ReadWriteLock, ReentrantRwLock, RwLock, StampedLock};
use park::internal::fork::generation;

use crate::support::*;
use crate::table::{Limit, Obstacle, Row, spawn_until_asleep};
use crate::{BRIEF, calls};

unsafe extern "C" {
    #[link_name = "fork"]
    fn sys_fork() -> i32;
    fn waitpid(child: i32, status: &mut i32, options: i32) -> i32;
    safe fn _exit(code: i32) -> !;
    safe fn pthread_atfork(
        prepare: extern "C" fn(),
        parent: extern "C" fn(),
        child: extern "C" fn(),
    ) -> i32;
}

/// Returns true in the child, and false in the parent once the child has succeeded.
///
/// No other thread may be starting or ending, since std holds a lock of its own then.
#[track_caller]
fn fork(what: impl std::fmt::Display) -> bool {
    // SAFETY: the child uses these crates, and otherwise only `malloc` and threads, which the C
    // library keeps usable.
    let child = unsafe { sys_fork() };
    if child == 0 {
        panic::set_hook(Box::new(|panic| {
            eprintln!("{panic}");
            _exit(1);
        }));
        std::mem::forget(watchdog());
        return true;
    }
    let mut status = 0;
    // SAFETY: `status` is writable.
    assert_eq!(unsafe { waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0, "the child failed: {what}");
    false
}

#[track_caller]
fn in_child(test: impl FnOnce()) {
    if fork("see above") {
        let passed = panic::catch_unwind(AssertUnwindSafe(test)).is_ok();
        _exit(i32::from(!passed));
    }
}

/// The C library gives new threads the stacks of those that are gone.
fn overwrite_stacks() {
    let all_running = Barrier::new(4);
    thread::scope(|scope| {
        let scribble = || {
            (
                std::hint::black_box([0xAA_u8; 64 << 10]).len(),
                all_running.wait(),
            )
        };
        [(); 4]
            .map(|()| scope.spawn(scribble))
            .into_iter()
            .for_each(|thread| drop(thread.join()));
    });
}

/// The parent's waiter is gone, and the child's threads take over its stack.
#[test]
fn child_can_make_any_call_that_another_thread_was_waiting_in() {
    in_own_process(|| {
        let usable = |Row { scene, timed, .. }: &Row| {
            scene.survives_a_fork && scene.obstacle != Obstacle::Permanent && !timed
        };
        for row in calls::all().into_iter().filter(usable) {
            let stage = row.stage();
            let call = || stage.call(Limit::farthest());
            thread::scope(|scope| {
                let (mut caller, mut is_child) = (None, false);
                stage.obstruct(&mut || {
                    caller = Some(spawn_until_asleep(scope, call));
                    is_child = fork(&row);
                    if is_child {
                        std::mem::forget(caller.replace(spawn_until_asleep(scope, call)));
                    }
                });
                assert!(caller.unwrap().join().unwrap(), "{row}");
                if is_child {
                    _exit(0);
                }
            });
        }
    });
}

/// The other threads are caught at any step: joining a queue, leaving it, or holding its lock.
#[test]
fn child_can_use_a_held_lock_whatever_others_were_doing_with_it() {
    in_own_process(|| {
        let (lock, changed, stop) = (Mutex::new(()), Condvar::new(), AtomicBool::new(false));
        let me = park::current();
        let meddlers: [&(dyn Fn() + Sync); _] = [
            &|| drop(lock.try_lock_for(Duration::from_micros(50))),
            &|| _ = (lock.waiters().len(), changed.waiters().first()),
            &|| _ = (me.blocker(), park::find_thread(me.id().as_u64())),
        ];
        let started = Barrier::new(meddlers.len() + 1);
        let mut held = Some(lock.lock());
        thread::scope(|scope| {
            for meddle in meddlers {
                scope.spawn(|| {
                    started.wait();
                    while !stop.load(Relaxed) {
                        meddle();
                    }
                });
            }
            started.wait();
            for _ in 0..30 {
                in_child(|| {
                    assert!(lock.waiters().is_empty());
                    drop(held.take());
                    assert!(changed.wait_for(&mut lock.lock(), BRIEF).timed_out());
                    assert!(elsewhere(|| lock.try_lock_for(Duration::ZERO).is_some()));
                    assert_eq!(lock.waiters().len(), 0);
                });
            }
            stop.store(true, Relaxed);
        });
    });
}

#[test]
fn child_forgets_a_notified_waiter_and_so_does_its_own_child() {
    in_own_process(|| {
        let (lock, changed) = (Mutex::new(()), Condvar::new());
        thread::scope(|scope| {
            spawn_until_asleep(scope, || changed.wait(&mut lock.lock()));
            let mut held = Some(lock.lock());
            let gone = changed.waiters().first().unwrap();
            assert!(changed.notify_one());
            let before = generation();
            in_child(|| {
                assert!(lock.waiters().is_empty() && gone.blocker().is_none());
                gone.interrupt();
                overwrite_stacks();
                in_child(|| {
                    drop(held.take());
                    drop(lock.lock());
                    assert_eq!(generation(), before + 2);
                });
            });
            assert_eq!(generation(), before);
        });
    });
}

/// The usual way to keep a lock, such as an allocator's, usable in the child.
#[test]
fn fork_handlers_can_hold_a_lock_across_the_fork() {
    static LOCK: Mutex<()> = Mutex::new(());
    extern "C" fn lock() {
        std::mem::forget(LOCK.lock());
        drop(thread::spawn(|| drop(LOCK.lock())));
        until(|| {
            LOCK.waiters()
                .first()
                .is_some_and(|waiter| waiter.blocker().is_some())
        });
    }
    extern "C" fn unlock_and_use() {
        // SAFETY: `lock` leaked this thread's hold.
        unsafe { LOCK.force_unlock(locks::lock_api::GuardNoSend::new()) };
        drop(LOCK.lock());
    }
    in_own_process(|| {
        assert_eq!(pthread_atfork(lock, unlock_and_use, unlock_and_use), 0);
        in_child(|| ());
    });
}

#[test]
fn taker_in_a_child_does_not_follow_a_leader_that_is_gone() {
    in_own_process(|| {
        let queue = DelayQueue::new();
        let due = Instant::now() + 30 * SHORT;
        queue.put_at((), due).unwrap();
        let leader = thread::scope(|scope| {
            let leader = spawn_until_asleep(scope, || queue.take_for(LONG));
            in_child(|| {
                // A fork that came as late as this may have caught the leader under the lock.
                if Instant::now() < due {
                    assert_eq!(queue.take(), Ok(()));
                }
            });
            leader.join().unwrap()
        });
        assert_eq!(leader, Ok(()));
    });
}

#[test]
fn thread_that_forks_can_finish_in_the_child_though_others_waited_for_it() {
    in_own_process(|| {
        let worker = Arc::new(std::sync::OnceLock::<park::JoinHandle<()>>::new());
        static PASSED: AtomicBool = AtomicBool::new(false);
        let same = Arc::clone(&worker);
        let worker = worker.get_or_init(|| {
            park::spawn(move || {
                park::park();
                if fork("see above") {
                    overwrite_stacks();
                    drop(thread::spawn(move || {
                        _exit(same.wait().wait().is_err().into())
                    }));
                }
                PASSED.store(true, Relaxed);
            })
        });
        thread::scope(|scope| {
            let joiner = spawn_until_asleep(scope, || worker.wait());
            worker.thread().unpark();
            assert_eq!(joiner.join().unwrap(), Ok(()));
            assert!(PASSED.load(Relaxed));
        });
    });
}

fn assert_readers_forget_a_writer(lock: &(impl ReadWriteLock + Sync)) {
    thread::scope(|scope| {
        let mut held = Some(lock.read());
        let writer = spawn_until_asleep(scope, || drop(lock.write()));
        in_child(|| {
            drop(held.take());
            drop(lock.read());
            assert!(lock.try_read_for(Duration::ZERO).is_some());
        });
        drop(held);
        writer.join().unwrap();
    });
}

#[test]
fn readers_in_a_child_stop_making_way_for_a_writer_that_is_gone() {
    in_own_process(|| {
        let locks = (
            RwLock::new(()),
            ReentrantRwLock::new(()),
            StampedLock::new(),
        );
        assert_readers_forget_a_writer(&locks.0);
        assert_readers_forget_a_writer(&locks.1);
        assert_readers_forget_a_writer(&locks.2);
    });
}

/// A thread that was queued behind the future is gone, and so is the future's place.
#[test]
fn child_can_drop_or_poll_a_future_that_was_pending() {
    in_own_process(|| {
        for (sender, receiver) in [0, 1].map(concurrent::channel::bounded) {
            let (task, first) = (task::Task::new(), sender.try_send(0).ok());
            let [dropped, polled] = [1, 2].map(|n| task.start(sender.send_async(n)));
            let mut futures = Some((dropped, polled));
            thread::scope(|scope| {
                spawn_until_asleep(scope, || sender.send(3));
                in_child(|| {
                    overwrite_stacks();
                    let (dropped, mut polled) = futures.take().unwrap();
                    drop(dropped);
                    assert!(task.poll(&mut polled).is_pending());
                    first.inspect(|()| assert_eq!(receiver.recv(), Ok(0)));
                    let mut receive = receiver.recv_async();
                    let early = task::Task::new().poll(&mut receive);
                    assert_eq!(task.finish(polled), Ok(()));
                    assert!(early == Ready(Ok(2)) || park::block_on(receive) == Ok(Ok(2)));
                });
                drop(futures.take());
                receiver.close();
            });
        }
    });
}
