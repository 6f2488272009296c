//! Follows each task of a pool to its end. `pools` only counts them.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use concurrent::{
    ArrayBlockingQueue, LinkedBlockingQueue, RejectionPolicy, SynchronousQueue, Task, TaskError,
    TaskHandle, ThreadPool,
};

use crate::actor::Actor;
use crate::round::Round;

/// What became of one task's closure.
#[derive(Default)]
struct Fate {
    runs: AtomicUsize,
    drops: AtomicUsize,
}

struct Witness(Arc<Fate>);

impl Witness {
    fn run(self) {
        self.0.runs.fetch_add(1, SeqCst);
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        self.0.drops.fetch_add(1, SeqCst);
    }
}

struct Submission {
    fate: Arc<Fate>,
    /// `None` if it was rejected.
    handle: Option<TaskHandle<()>>,
    cancelled: bool,
}

type Subject = (ThreadPool, Mutex<Vec<Submission>>);

/// Each task is run, rejected, cancelled or handed back exactly once, while actor 0 resizes the pool
/// and then shuts it down.
pub fn exactly_once(round: &mut Round) {
    use RejectionPolicy::{Block, CallerRuns, DiscardOldest, Fail};
    while round.goes_on() {
        let policy = round.rng.pick(&[Fail, CallerRuns, DiscardOldest, Block]);
        let builder = ThreadPool::builder().rejection_policy(policy);
        let builder = match round.rng.below(3) {
            0 => builder.queue(SynchronousQueue::new()),
            1 => builder.queue(ArrayBlockingQueue::new(2)),
            _ => builder.queue(LinkedBlockingQueue::unbounded()),
        };
        let builder = builder.core_size(2).keep_alive(Duration::ZERO);
        let subject = Arc::new((builder.build().unwrap(), Mutex::default()));
        round.burst(&subject, |subject, me| match me.index {
            0 => manage(&subject.0, me),
            _ => submit(subject, me),
        });
        subject.0.await_termination().unwrap();
        let is_lossy = matches!(policy, DiscardOldest);
        for task in subject.1.lock().unwrap().drain(..) {
            let (runs, cancelled) = (task.fate.runs.load(SeqCst), task.cancelled);
            assert_eq!(task.fate.drops.load(SeqCst), 1);
            match task.handle.map(|handle| handle.join_for(Duration::ZERO)) {
                None => assert_eq!(runs, 0),
                Some(Ok(())) => assert!(runs == 1 && !cancelled),
                Some(Err(TaskError::Cancelled)) => assert!(cancelled || (is_lossy && runs == 0)),
                Some(Err(error)) => panic!("{error}"),
            }
        }
    }
}

fn manage(pool: &ThreadPool, me: &mut Actor) {
    let core_size = me.rng.below(3);
    pool.resize(core_size, core_size + 1 + me.rng.below(2))
        .unwrap();
    pool.purge();
    match me.steps_left() {
        2.. => std::thread::yield_now(),
        _ if me.rng.one_in(2) => pool.shutdown(),
        _ => pool.shutdown_now().into_iter().for_each(Task::run),
    }
}

fn submit((pool, submissions): &Subject, me: &mut Actor) {
    let fate = Arc::default();
    let witness = Witness(Arc::clone(&fate));
    let handle = pool.submit(|| witness.run()).ok();
    let cancelled = match (&handle, me.rng.below(4)) {
        (Some(handle), 0) => handle.cancel(),
        (Some(handle), 1) => handle.cancel_and_interrupt(),
        _ => false,
    };
    submissions.lock().unwrap().push(Submission {
        fate,
        handle,
        cancelled,
    });
}

/// An interrupt that is aimed at another task, or at an idle thread, never reaches a task.
pub fn bystanders(round: &mut Round) {
    let pool = Arc::new(ThreadPool::fixed(1));
    pool.set_core_timeout(true).unwrap();
    while round.goes_on() {
        round.burst(&pool, |pool, me| {
            let victim = pool.submit(|| ()).unwrap();
            let bystander = pool.submit(|| (0..20).any(|_| park::interrupted()));
            victim.cancel_and_interrupt();
            let keep_alive = Duration::from_hours(me.rng.pick(&[1, 2]));
            pool.set_keep_alive(keep_alive).unwrap();
            let bystander = bystander.unwrap();
            while bystander.wait_for(Duration::MAX).is_err() {}
            assert!(!bystander.join().unwrap(), "an interrupt went astray");
        });
    }
}
