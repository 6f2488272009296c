//! What it costs to leave a long queue, in CPU time.
//!
//! Every case has the same 1,000 blocked threads, shared among as many locks as the queue's length
//! allows. The kernel and the caches then carry the same load, and only that length differs.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use aqs_benches::{Sample, Trial};
use locks::*;

const THREADS: usize = 1000;

/// Held locks, and the threads that wait for them in order of arrival.
struct Crowd<'a> {
    locks: &'a [FairMutex<()>],
    waiters: Vec<park::Thread>,
    /// A message for each interrupted wait. Its thread then queues again.
    left: mpsc::Receiver<()>,
}

fn with_crowd(queued: usize, measure: impl FnOnce(&Crowd) -> Sample) -> Sample {
    let locks: Vec<_> = (0..THREADS / queued).map(|_| FairMutex::new(())).collect();
    let (leaving, left) = mpsc::channel();
    let (arriving, arrived) = mpsc::channel();
    thread::scope(|scope| {
        let _held: Vec<_> = locks.iter().map(|lock| lock.lock()).collect();
        let mut waiters = Vec::new();
        for lock in locks.iter().cycle().take(THREADS) {
            let (arriving, leaving) = (&arriving, &leaving);
            let wait = move || {
                arriving.send(park::current()).unwrap();
                while lock.lock_interruptibly().is_err() {
                    leaving.send(()).unwrap();
                }
            };
            let builder = thread::Builder::new().stack_size(64 << 10);
            builder.spawn_scoped(scope, wait).unwrap();
            waiters.push(arrived.recv().unwrap());
        }
        while locks.iter().any(|lock| lock.waiters().len() < queued) {
            thread::sleep(Duration::from_millis(1));
        }
        let locks = &locks;
        measure(&Crowd {
            locks,
            waiters,
            left,
        })
        .by_cpu_time()
    })
}

/// Interrupts the waiter in the middle of a queue, which wakes, leaves and joins again at the tail.
pub fn interrupt(trial: &Trial, queued: usize) -> Sample {
    with_crowd(queued, |crowd| {
        let ops = trial.count();
        // As each of the later half goes to the tail, the next one moves up to the middle.
        let middle = crowd.waiters[THREADS / 2..].iter().cycle();
        trial.once(ops, || {
            for waiter in middle.take(ops as usize) {
                waiter.interrupt();
                crowd.left.recv().unwrap();
            }
        })
    })
}

/// Joins a queue, parks and times out.
pub fn timeout(trial: &Trial, queued: usize) -> Sample {
    // Longer than any spin, so that the thread really does queue.
    const TIMEOUT: Duration = Duration::from_micros(100);
    with_crowd(queued, |crowd| {
        let lock = &crowd.locks[0];
        trial.threads(1, |worker| {
            worker.repeat(|| assert!(lock.try_lock_for(TIMEOUT).is_none()));
        })
    })
}
