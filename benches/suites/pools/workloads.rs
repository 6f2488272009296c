//! The workloads that every pool runs. Threads are started before the clock is.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread::{self, Thread};
use std::time::Duration;

use aqs_benches::{Sample, Trial, Work};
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

    /// Runs `tasks` on the pool and waits for them all.
    fn batch(&self, tasks: impl Iterator<Item: FnOnce() + Send + 'static>);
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

    fn batch(&self, tasks: impl Iterator<Item: FnOnce() + Send + 'static>) {
        self.invoke_all(tasks).unwrap();
    }
}

/// Our pool, with a batch awaited by joining each handle in turn or else by `wait_idle`.
pub struct Awaiting<const JOINS: bool>(concurrent::ThreadPool);

impl<const JOINS: bool> Pool for Awaiting<JOINS> {
    fn start(threads: usize) -> Self {
        Self(Pool::start(threads))
    }

    fn spawn(&self, f: impl FnOnce() + Send + 'static) {
        self.0.spawn(f);
    }

    fn batch(&self, tasks: impl Iterator<Item: FnOnce() + Send + 'static>) {
        if JOINS {
            let handles = Vec::from_iter(tasks.map(|f| self.0.submit(f).unwrap()));
            handles.iter().for_each(|handle| handle.join().unwrap());
        } else {
            tasks.for_each(|f| self.spawn(f));
            self.0.wait_idle().unwrap();
        }
    }
}

impl Pool for threadpool::ThreadPool {
    fn start(threads: usize) -> Self {
        Self::new(threads)
    }

    fn spawn(&self, f: impl FnOnce() + Send + 'static) {
        self.execute(f);
    }

    fn batch(&self, tasks: impl Iterator<Item: FnOnce() + Send + 'static>) {
        tasks.for_each(|f| self.execute(f));
        self.join();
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

    fn batch(&self, tasks: impl Iterator<Item: FnOnce() + Send + 'static>) {
        self.in_place_scope(|scope| tasks.for_each(|f| scope.spawn(|_| f())));
    }
}

/// Counts tasks down, and wakes their submitter at zero.
struct Countdown {
    left: CachePadded<AtomicU64>,
    submitter: Thread,
}

impl Countdown {
    /// Leaked, because cloning an `Arc` for each task would cost as much as the pool does.
    fn leak(tasks: u64) -> &'static Self {
        Box::leak(Box::new(Self {
            left: AtomicU64::new(tasks).into(),
            submitter: thread::current(),
        }))
    }

    fn tick(&self) {
        if self.left.fetch_sub(1, Relaxed) == 1 {
            self.submitter.unpark();
        }
    }

    fn wait(&self) {
        while self.left.load(Relaxed) != 0 {
            thread::park();
        }
    }
}

/// One outside thread submits tasks that each capture a pointer and `WORDS` more words.
pub fn tiny_tasks<P: Pool, const WORDS: usize>(trial: &Trial, threads: usize) -> Sample {
    const TASKS: u64 = 200_000;
    let pool = P::start(threads);
    let countdown = Countdown::leak(TASKS);
    trial.once(TASKS, || {
        for n in 0..TASKS {
            let cargo = [n; WORDS];
            pool.spawn(move || {
                black_box(cargo);
                countdown.tick();
            });
        }
        countdown.wait();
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

/// A batch of 16 tasks of 5 us is submitted only when the one before has finished.
pub fn batches<P: Pool>(trial: &Trial, threads: usize) -> Sample {
    const TASKS: u64 = 16;
    let (pool, batches, work) = (P::start(threads), trial.count(), Work::nanos(5_000));
    let countdown = Countdown::leak(batches * TASKS + 1);
    let task = |_| {
        let mut work = work.clone();
        move || {
            work.run();
            countdown.tick();
        }
    };
    let sample = trial.once(batches, || {
        (0..batches).for_each(|_| pool.batch((0..TASKS).map(task)));
    });
    assert_eq!(countdown.left.load(Relaxed), 1);
    sample
}

/// The CPU time of the whole process for each task, when the pool is idle nearly all the time.
pub fn trickle<P: Pool>(trial: &Trial, threads: usize) -> Sample {
    const GAP: Duration = Duration::from_micros(250);
    let tasks = trial.duration().div_duration_f64(GAP).max(50.0) as u64;
    let (pool, countdown) = (P::start(threads), Countdown::leak(tasks));
    let sample = trial.once(tasks, || {
        for _ in 0..tasks {
            thread::sleep(GAP);
            pool.spawn(|| countdown.tick());
        }
        countdown.wait();
    });
    sample.by_cpu_time()
}

/// Each task works for 200 ns and submits two more, down to a fixed depth.
pub fn tree<P: Pool + Send + Sync + 'static>(trial: &Trial, threads: usize) -> Sample {
    const DEPTH: u32 = 15;
    const TASKS: u64 = (2 << DEPTH) - 1;

    struct Tree<P> {
        pool: P,
        work: Work,
        countdown: &'static Countdown,
    }

    fn grow<P: Pool + Send + Sync + 'static>(tree: Arc<Tree<P>>, depth: u32) {
        tree.work.clone().run();
        for _ in 0..if depth == 0 { 0 } else { 2 } {
            let same = Arc::clone(&tree);
            tree.pool.spawn(move || grow(same, depth - 1));
        }
        // The submitter's reference is the last, so the pool is gone before the next trial.
        let countdown = tree.countdown;
        drop(tree);
        countdown.tick();
    }

    let tree = Arc::new(Tree {
        pool: P::start(threads),
        work: Work::nanos(200),
        countdown: Countdown::leak(TASKS),
    });
    trial.once(TASKS, || {
        let root = Arc::clone(&tree);
        tree.pool.spawn(move || grow(root, DEPTH));
        tree.countdown.wait();
    })
}
