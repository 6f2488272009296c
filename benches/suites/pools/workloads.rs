//! The workloads that every pool runs. Threads are started before the clock is.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::thread::{self, Thread};

use aqs_benches::{Sample, Trial};
use crossbeam_utils::CachePadded;

pub trait Pool {
    fn start(threads: usize) -> Self;

    fn spawn(&self, f: impl FnOnce() + Send + 'static);

    /// Runs `f` on the pool and waits for its value.
    fn call(&self, f: impl FnOnce() -> u64 + Send + 'static) -> u64 {
        let (sender, receiver) = mpsc::sync_channel(1);
        self.spawn(move || sender.send(f()).unwrap());
        receiver.recv().unwrap()
    }
}

impl Pool for concurrent::ThreadPool {
    fn start(threads: usize) -> Self {
        let pool = Self::fixed(threads);
        pool.prestart().unwrap();
        pool
    }

    fn spawn(&self, f: impl FnOnce() + Send + 'static) {
        self.execute(f).unwrap();
    }

    fn call(&self, f: impl FnOnce() -> u64 + Send + 'static) -> u64 {
        self.submit(f).unwrap().join().unwrap()
    }
}

impl Pool for threadpool::ThreadPool {
    fn start(threads: usize) -> Self {
        Self::new(threads)
    }

    fn spawn(&self, f: impl FnOnce() + Send + 'static) {
        self.execute(f);
    }
}

impl Pool for rayon::ThreadPool {
    fn start(threads: usize) -> Self {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
        builder.build().unwrap()
    }

    fn spawn(&self, f: impl FnOnce() + Send + 'static) {
        Self::spawn(self, f);
    }
}

/// Counts tasks down, and wakes their submitter at zero.
struct Countdown {
    left: CachePadded<AtomicU64>,
    submitter: Thread,
}

/// One outside thread submits tasks that each capture a pointer and `WORDS` more words.
pub fn tiny_tasks<P: Pool, const WORDS: usize>(trial: &Trial, threads: usize) -> Sample {
    const TASKS: u64 = 200_000;
    let pool = P::start(threads);
    // Leaked, because cloning an `Arc` for each task would cost as much as the pool does.
    let countdown: &Countdown = Box::leak(Box::new(Countdown {
        left: AtomicU64::new(TASKS).into(),
        submitter: thread::current(),
    }));
    trial.once(TASKS, || {
        for n in 0..TASKS {
            let cargo = [n; WORDS];
            pool.spawn(move || {
                black_box(cargo);
                if countdown.left.fetch_sub(1, Relaxed) == 1 {
                    countdown.submitter.unpark();
                }
            });
        }
        while countdown.left.load(Relaxed) != 0 {
            thread::park();
        }
    })
}

/// Each task is submitted only when the value of the one before has come back.
pub fn one_at_a_time<P: Pool>(trial: &Trial, threads: usize) -> Sample {
    let pool = P::start(threads);
    let tasks = trial.count();
    trial.once(tasks, || {
        let total = (0..tasks).fold(0, |total, _| pool.call(move || total + 1));
        assert_eq!(total, tasks);
    })
}
