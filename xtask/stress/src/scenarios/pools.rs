//! Each task is run, rejected, cancelled or handed back exactly once, while the pool is resized and
//! shut down.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use concurrent::{
    ArrayBlockingQueue, LinkedBlockingQueue, RejectionPolicy, ScheduledThreadPool,
    SynchronousQueue, TaskError, TaskHandle, ThreadPool,
};

use super::ledger::Ledger;
use crate::actor::{Actor, inject_panic};
use crate::rng::Rng;
use crate::round::Round;

const TICK: Duration = Duration::from_micros(100);

#[derive(Default)]
struct Books {
    ledger: Ledger,
    /// Tasks that have been accepted for certain and have yet to run, wrapping.
    owed: AtomicUsize,
    /// Whether the pool never drops a task that it has accepted.
    keeps_tasks: bool,
    /// Whether actor 0 shuts the pool down during the burst.
    ends_early: bool,
    stopped: AtomicBool,
}

struct Firm<P> {
    pool: P,
    books: Arc<Books>,
}

impl Books {
    fn new(rng: &mut Rng, keeps_tasks: bool) -> Arc<Self> {
        Arc::new(Self {
            keeps_tasks,
            ends_early: rng.one_in(3),
            ..Self::default()
        })
    }

    /// A task that returns its token's serial, which comes first.
    fn task(&self, me: &mut Actor) -> (usize, impl FnOnce() -> usize + Send + use<>) {
        let (token, panics) = (self.ledger.mint(), me.feels_like_panicking());
        let nap = me.rng.one_in(16).then(|| me.moment());
        let serial = token.serial;
        (serial, move || {
            let token = token;
            nap.map(park::sleep);
            match panics {
                true => inject_panic(),
                false => token.serial,
            }
        })
    }

    /// A task that nobody can cancel, and so must run if it is accepted.
    fn debt(self: &Arc<Self>, me: &mut Actor) -> impl FnOnce() + Send + use<> {
        let (books, (_, task)) = (Arc::clone(self), self.task(me));
        move || {
            books.owed.fetch_sub(1, Relaxed);
            task();
        }
    }

    /// Cancels the task or not, and sees that its handle tells the truth.
    fn follow(&self, handle: TaskHandle<usize>, serial: usize, me: &mut Actor) {
        me.dawdle();
        let cancelled = match me.rng.below(6) {
            0 => handle.cancel(),
            1 => handle.cancel_and_interrupt(),
            2 => return,
            _ => false,
        };
        while me.attempt(|terms| handle.wait_for(terms.limit())).is_none() {}
        match handle.join() {
            Ok(value) => assert!(!cancelled && value == serial),
            Err(TaskError::Panicked(_)) => assert!(!cancelled),
            Err(TaskError::Cancelled) => assert!(cancelled || !self.keeps_tasks || self.ends_early),
            Err(error) => panic!("a finished task reports: {error}"),
        }
    }

    fn is_time_to_end(&self, me: &Actor) -> bool {
        self.ends_early && me.index == 0 && me.steps_left() == me.step / 2 + 1
    }

    fn audit(&self) {
        self.ledger.assert_all_dropped();
        if self.keeps_tasks && !self.stopped.load(Relaxed) {
            assert_eq!(self.owed.load(Relaxed), 0, "an accepted task never ran");
        }
    }
}

/// What both pools do alike, though no trait says so.
macro_rules! common_step {
    ($firm:ident, $me:ident) => {{
        let Firm { pool, books } = $firm;
        match $me.rng.below(4) {
            0 if books.is_time_to_end($me) => pool.shutdown(),
            _ if books.is_time_to_end($me) => {
                books.stopped.store(true, Relaxed);
                pool.shutdown_now();
            }
            0 => {
                // Counted first, because a task that the caller runs may panic.
                books.owed.fetch_add(1, Relaxed);
                if pool.execute(books.debt($me)).is_err() {
                    books.owed.fetch_sub(1, Relaxed);
                }
            }
            _ => {
                let (serial, task) = books.task($me);
                if let Ok(handle) = pool.submit(task) {
                    books.follow(handle, serial, $me);
                }
            }
        }
    }};
}

pub fn plain(round: &mut Round) {
    use RejectionPolicy::{Block, CallerRuns, Discard, DiscardOldest, Fail};
    while round.goes_on() {
        let rng = &mut round.rng;
        let policy = rng.pick(&[Fail, Block, Block, CallerRuns, Discard, DiscardOldest]);
        let builder = ThreadPool::builder().rejection_policy(policy);
        let builder = builder.core_size(rng.below(3)).max_size(2 + rng.below(3));
        let builder = builder.keep_alive(TICK).core_timeout(rng.one_in(2));
        let builder = match rng.below(4) {
            0 => builder.queue(SynchronousQueue::new()),
            1 => builder.queue(ArrayBlockingQueue::new(2)),
            2 => builder.queue(ArrayBlockingQueue::fair(2)),
            _ => builder.queue(LinkedBlockingQueue::unbounded()),
        };
        let books = Books::new(rng, !matches!(policy, Discard | DiscardOldest));
        let pool = builder.build().unwrap();
        burst_and_audit(round, Firm { pool, books }, |firm, me| {
            if me.rng.one_in(32) {
                let core_size = me.rng.below(4);
                firm.pool.resize(core_size, core_size + 1).unwrap();
                firm.pool.purge();
            }
            common_step!(firm, me);
        });
    }
}

pub fn scheduled(round: &mut Round) {
    while round.goes_on() {
        let builder = ScheduledThreadPool::builder().core_size(round.rng.below(4));
        let builder = builder.keep_alive(TICK).core_timeout(round.rng.one_in(2));
        let (pool, books) = (builder.build().unwrap(), Books::new(&mut round.rng, true));
        burst_and_audit(round, Firm { pool, books }, |firm, me| {
            match me.rng.below(16) {
                0 => repeat(firm, me),
                1 => firm.pool.set_core_size(me.rng.below(4)).unwrap(),
                2..6 => {
                    let (serial, task) = firm.books.task(me);
                    if let Ok(handle) = firm.pool.schedule(me.moment(), task) {
                        firm.books.follow(handle, serial, me);
                    }
                }
                _ => common_step!(firm, me),
            }
        });
    }
}

fn repeat(firm: &Firm<ScheduledThreadPool>, me: &mut Actor) {
    let (token, running) = (firm.books.ledger.mint(), AtomicBool::new(false));
    let series = firm
        .pool
        .schedule_at_fixed_rate(me.moment(), TICK, move || {
            assert!(!running.swap(true, Relaxed), "{} overlaps", token.serial);
            let _kept = &token;
            std::thread::yield_now();
            running.store(false, Relaxed);
        });
    if let Ok(series) = series {
        let _ = series.wait_for(me.moment());
        assert!(series.cancel_and_interrupt() || firm.books.ends_early);
    }
}

/// Dropping the pool waits for its tasks.
fn burst_and_audit<P>(round: &mut Round, firm: Firm<P>, step: fn(&Firm<P>, &mut Actor))
where
    P: Send + Sync + 'static,
{
    let books = Arc::clone(&firm.books);
    round.burst(&Arc::new(firm), step);
    books.audit();
}
