//! A scope returns only when all that borrows from it is gone, while it is nested, cancelled,
//! interrupted and timed out, and its pool is resized and shut down.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use concurrent::{
    ArrayBlockingQueue, LinkedBlockingQueue, MapError, Scope, SynchronousQueue, TaskError,
    ThreadPool,
};

use crate::actor::{Actor, inject_panic, survive};
use crate::rng::Rng;
use crate::round::Round;

/// Counts itself in something that it borrows.
struct Loan<'a>(&'a AtomicUsize);

impl<'a> Loan<'a> {
    fn new(count: &'a AtomicUsize) -> Self {
        count.fetch_add(1, Relaxed);
        Self(count)
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

#[derive(Clone, Copy)]
struct Plan<'a> {
    pool: &'a ThreadPool,
    loans: &'a AtomicUsize,
    depth: u32,
    panics: bool,
}

impl Plan<'_> {
    /// A scope that is opened after a shutdown would panic for the tasks that it loses.
    fn heed_shutdown(self, scope: &Scope<'_, '_>) {
        if self.pool.is_shutdown() {
            scope.cancel();
        }
    }
}

pub fn nested(round: &mut Round) {
    while round.goes_on() {
        let rng = &mut round.rng;
        let builder = ThreadPool::builder()
            .core_size(rng.below(3))
            .max_size(2 + rng.below(3));
        let builder = builder.keep_alive(Duration::from_micros(100));
        let builder = match rng.below(5) {
            0 => builder.queue(SynchronousQueue::new()),
            1 => builder.queue(ArrayBlockingQueue::new(2)),
            2 => builder.queue(LinkedBlockingQueue::unbounded()),
            _ => builder,
        };
        let subject = Arc::new((builder.build().unwrap(), rng.one_in(4)));
        // A step is many tasks.
        round.steps = round.steps.div_ceil(8);
        round.burst(&subject, step);
        subject.0.wait_idle().unwrap();
        let stats = subject.0.stats();
        assert_eq!((stats.queued, stats.active), (0, 0), "the pool is not idle");
    }
}

fn step((pool, ends_early): &(ThreadPool, bool), me: &mut Actor) {
    if *ends_early && me.index == 0 && me.steps_left() == me.step / 2 + 1 {
        match me.rng.one_in(2) {
            true => pool.shutdown(),
            false => (pool.shutdown_now().into_iter()).for_each(concurrent::Task::run),
        }
    } else if me.rng.one_in(32) {
        let core_size = me.rng.below(4);
        pool.resize(core_size, core_size + 1).unwrap();
    }
    let (loans, rng) = (Box::new(AtomicUsize::new(0)), me.rng.fork());
    let plan = Plan {
        pool,
        loans: &loans,
        depth: 2,
        panics: me.feels_like_panicking(),
    };
    survive(|| match me.rng.below(4) {
        0 => map(plan, me),
        1 => sleep_until_cancelled(plan, me),
        _ => _ = me.attempt(|terms| pool.scope_for(terms.limit(), |scope| fill(scope, plan, rng))),
    });
    assert_eq!(loans.load(Relaxed), 0, "a borrow outlived its scope");
}

fn fill<'scope>(scope: &'scope Scope<'scope, '_>, plan: Plan<'scope>, mut rng: Rng) {
    plan.heed_shutdown(scope);
    let Some(depth) = plan.depth.checked_sub(1) else {
        return;
    };
    let plan = Plan { depth, ..plan };
    for _ in 0..rng.below(4) {
        let (loan, mut own) = (Loan::new(plan.loans), rng.fork());
        let handle = scope.spawn(move || {
            match own.below(16) {
                0 => scope.cancel(),
                1 | 2 if plan.panics => inject_panic(),
                3 => _ = park::sleep(Duration::from_micros(50)),
                4..8 => fill(scope, plan, own),
                8..12 => plan.pool.scope(|inner| fill(inner, plan, own)),
                _ => {}
            }
            loan
        });
        if rng.one_in(2) {
            match handle.join() {
                Err(TaskError::AlreadyTaken) => panic!("a result was lost"),
                Err(TaskError::Panicked(_)) => assert!(scope.is_cancelled()),
                _ => {}
            }
        }
    }
}

/// A cancellation that misses a task shows as a hang.
fn sleep_until_cancelled(plan: Plan<'_>, me: &mut Actor) {
    let sleeper = || {
        let loan = Loan::new(plan.loans);
        move || park::sleep(Duration::MAX).map(|()| loan)
    };
    let outcome = plan.pool.scope_for(me.moment(), |outer| {
        plan.heed_shutdown(outer);
        outer.spawn(sleeper());
        outer.spawn(|| {
            plan.pool.scope(|inner| {
                plan.heed_shutdown(inner);
                (0..2).for_each(|_| drop(inner.spawn(sleeper())));
            })
        });
    });
    assert!(outcome.is_err() || plan.pool.is_shutdown());
}

fn map(plan: Plan<'_>, me: &mut Actor) {
    let (count, bad) = (me.rng.below(16), me.rng.below(32));
    let items = (0..count).map(|n| (n, Loan::new(plan.loans)));
    match plan.pool.try_map(
        items,
        |item| if item.0 == bad { Err(bad) } else { Ok(item) },
    ) {
        Ok(values) => assert!(bad >= count && values.iter().map(|value| value.0).eq(0..count)),
        Err(MapError::Failed(error)) => assert_eq!(error, bad),
        Err(MapError::Cancelled) => assert!(plan.pool.is_shutdown()),
        Err(_) => {}
    }
}
