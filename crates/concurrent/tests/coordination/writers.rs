//! A writer among reading tasks.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use concurrent::CountDownLatch;
use locks::AsyncRwLock;
use support::task::Task;
use support::*;

#[test]
fn writer_behind_woken_readers_holds_new_ones_back_with_no_second_poll() {
    for joins_before_release in [true, false] {
        let (lock, task, writer) = (AsyncRwLock::new(()), Task::new(), Task::new());
        let held = lock.write();
        let mut readers = [(); 2].map(|()| task.start(lock.read_async()));
        let early = joins_before_release.then(|| writer.start(lock.write_async()));
        drop(held);
        let std::task::Poll::Ready(reading) = task.poll(&mut readers[1]) else {
            panic!("the second reader waits for the first");
        };
        let write = early.unwrap_or_else(|| writer.start(lock.write_async()));
        let _late = task.start(lock.read_async());
        drop((reading, readers));
        drop(writer.finish(write));
    }
}

#[test]
fn each_of_many_reading_tasks_goes_ahead_of_a_writer_about_once() {
    const READERS: usize = 2_000;
    let _dog = watchdog();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let world = Arc::new((AsyncRwLock::new(()), AtomicUsize::new(0)));
    for world in std::iter::repeat_n(Arc::clone(&world), READERS) {
        runtime.spawn(async move {
            loop {
                let _reading = world.0.read_async().await;
                world.1.fetch_add(1, Relaxed);
                tokio::task::yield_now().await;
            }
        });
    }
    let writer = runtime.spawn(async move {
        for _ in 0..5 {
            let before = world.1.load(Relaxed);
            drop(world.0.write_async().await);
            assert!(world.1.load(Relaxed) - before <= 2 * READERS);
            tokio::task::yield_now().await;
        }
    });
    runtime.block_on(writer).unwrap();
}

/// Each task blocks its worker until all have started, so none can wake the next.
#[test]
fn tasks_that_are_released_together_start_together() {
    let _dog = watchdog();
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder.worker_threads(4).build().unwrap();
    let latches = Arc::new([1, 4].map(CountDownLatch::new));
    let tasks = [(); 4].map(|()| {
        let latches = Arc::clone(&latches);
        runtime.spawn(async move {
            latches[0].wait_async().await;
            latches[1].count_down();
            latches[1].wait().unwrap();
        })
    });
    until(|| latches[0].waiters().len() == 4);
    latches[0].count_down();
    for task in tasks {
        runtime.block_on(task).unwrap();
    }
}
