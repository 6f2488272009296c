//! The rules that hold whatever the lock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use condvar::{Condvar, DataGuard};
use locks::*;
use park::JoinHandle;

use crate::support::meter::Meter;
use crate::support::*;

/// A lock on a number.
trait Subject: Lock + Send + Sync + 'static {
    fn enter(&self) -> impl DataGuard<Data = u32>;
}

macro_rules! subjects {
    ($($lock:ident),*) => {$(
        impl Subject for $lock<u32> {
            fn enter(&self) -> impl DataGuard<Data = u32> {
                self.lock()
            }
        }
    )*};
}

subjects!(Mutex, FairMutex, ReentrantLock);

struct Monitor<L> {
    lock: L,
    condvar: Condvar,
}

impl<L: Subject> Monitor<L> {
    fn new(lock: L) -> Arc<Self> {
        let condvar = Condvar::new();
        Arc::new(Self { lock, condvar })
    }

    /// Runs `f` on a new thread, and returns once that thread waits on the condition.
    fn waiter<R: Send + 'static>(
        self: &Arc<Self>,
        f: impl FnOnce(&Self) -> R + Send + 'static,
    ) -> JoinHandle<R> {
        let shared = Arc::clone(self);
        let waiter = park::spawn(move || f(&shared));
        until(|| self.condvar.waiters().contains(waiter.thread()));
        waiter
    }

    /// Waits once, and returns how many did so before.
    fn take_turn(&self) -> u32 {
        let mut guard = self.lock.enter();
        self.condvar.wait(&mut guard);
        guard.with_data(|turns| std::mem::replace(turns, *turns + 1))
    }

    fn is_locked(&self) -> bool {
        elsewhere(|| self.lock.try_lock().is_none())
    }
}

macro_rules! rules {
    ($($rule:ident),* $(,)?) => {
        rules!(@lock mutex, Mutex::new(0), $($rule)*);
        rules!(@lock fair_mutex, FairMutex::new(0), $($rule)*);
        rules!(@lock reentrant_lock, ReentrantLock::new(0), $($rule)*);
        rules!(@lock fair_reentrant_lock, ReentrantLock::fair(0), $($rule)*);
    };
    (@lock $name:ident, $new:expr, $($rule:ident)*) => {
        mod $name {
            use super::*;
            $(#[test]
            fn $rule() {
                let _dog = watchdog();
                super::$rule(&Monitor::new($new));
            })*
        }
    };
}

rules! {
    notify_moves_the_oldest_waiter_to_the_lock_at_once,
    notify_works_without_the_lock,
    timed_out_wait_is_not_early_and_holds_the_lock,
    interrupted_wait_retakes_the_lock_first_and_spends_no_notification,
    interrupt_after_the_notification_stays_in_the_flag,
    set_flag_fails_an_interruptible_wait_at_once,
    wait_ignores_interrupts_and_unparks_and_keeps_both,
    wait_while_ends_when_the_condition_is_false,
    second_lock_panics_until_nobody_waits_with_the_first,
    two_threads_take_turns,
}

fn notify_moves_the_oldest_waiter_to_the_lock_at_once(m: &Arc<Monitor<impl Subject>>) {
    let waiters = [(); 4].map(|()| m.waiter(Monitor::take_turn));
    let counts = || (m.condvar.waiters().len(), m.lock.waiters().len());
    let held = m.lock.enter();
    assert!(m.condvar.notify_one());
    assert_eq!(counts(), (3, 1));
    assert_eq!(m.lock.waiters().first().as_ref(), Some(waiters[0].thread()));
    assert_eq!(m.condvar.notify_all(), 3);
    assert_eq!(counts(), (0, 4));
    assert_eq!((m.condvar.notify_one(), m.condvar.notify_all()), (false, 0));
    drop(held);
    assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [0, 1, 2, 3]);
}

fn notify_works_without_the_lock(m: &Arc<Monitor<impl Subject>>) {
    let waiter = m.waiter(|m| m.condvar.wait_for(&mut m.lock.enter(), Duration::MAX));
    until(|| {
        waiter
            .thread()
            .blocker()
            .is_some_and(|blocker| blocker.kind() == "Condvar")
    });
    assert!(m.condvar.notify_one());
    assert!(!waiter.join().unwrap().timed_out());
}

fn timed_out_wait_is_not_early_and_holds_the_lock(m: &Arc<Monitor<impl Subject>>) {
    let (mut guard, start) = (m.lock.enter(), Instant::now());
    assert!(m.condvar.wait_for(&mut guard, SHORT).timed_out());
    assert!(start.elapsed() >= SHORT);
    assert!(m.condvar.wait_until(&mut guard, start).timed_out());
    let outcome = m
        .condvar
        .wait_interruptibly_until(&mut guard, start + 2 * SHORT);
    assert_eq!(outcome, Err(WaitError::TimedOut));
    assert!(start.elapsed() >= 2 * SHORT && m.is_locked() && m.condvar.waiters().is_empty());
}

fn interrupted_wait_retakes_the_lock_first_and_spends_no_notification(
    m: &Arc<Monitor<impl Subject>>,
) {
    let quitter = m.waiter(|m| {
        let mut guard = m.lock.enter();
        (
            m.condvar.wait_interruptibly(&mut guard),
            park::interrupted(),
            m.is_locked(),
        )
    });
    let patient = m.waiter(Monitor::take_turn);
    let held = m.lock.enter();
    quitter.thread().interrupt();
    until(|| m.lock.waiters().contains(quitter.thread()));
    quitter.thread().interrupt();
    assert!(m.condvar.notify_one());
    drop(held);
    assert_eq!(quitter.join().unwrap(), (Err(Interrupted), false, true));
    patient.join().unwrap();
}

fn interrupt_after_the_notification_stays_in_the_flag(m: &Arc<Monitor<impl Subject>>) {
    let waiter = m.waiter(|m| {
        (
            m.condvar.wait_interruptibly_for(&mut m.lock.enter(), LONG),
            park::interrupted(),
        )
    });
    let held = m.lock.enter();
    m.condvar.notify_one();
    waiter.thread().interrupt();
    drop(held);
    assert_eq!(waiter.join().unwrap(), (Ok(()), true));
}

fn set_flag_fails_an_interruptible_wait_at_once(m: &Arc<Monitor<impl Subject>>) {
    let mut guard = m.lock.enter();
    park::current().interrupt();
    assert_eq!(m.condvar.wait_interruptibly(&mut guard), Err(Interrupted));
    park::current().interrupt();
    assert_eq!(
        m.condvar.wait_while_interruptibly(&mut guard, |_| true),
        Err(Interrupted)
    );
    assert!(!park::interrupted() && m.is_locked());
}

fn wait_ignores_interrupts_and_unparks_and_keeps_both(m: &Arc<Monitor<impl Subject>>) {
    let (meter, attach) = Meter::new();
    let waiter = m.waiter(|m| {
        attach();
        m.take_turn();
        assert!(park::interrupted());
        park::park();
    });
    waiter.thread().interrupt();
    waiter.thread().unpark();
    meter.assert_goes_idle();
    assert_eq!(waiter.wait_for(SHORT), Err(WaitError::TimedOut));
    assert!(m.condvar.notify_one());
    waiter.join().unwrap();
}

fn wait_while_ends_when_the_condition_is_false(m: &Arc<Monitor<impl Subject>>) {
    let waiter = m.waiter(|m| {
        m.condvar
            .wait_while_for(&mut m.lock.enter(), |n| *n < 3, LONG)
    });
    for _ in 0..3 {
        until(|| m.condvar.waiters().contains(waiter.thread()));
        m.lock.enter().with_data(|n| *n += 1);
        m.condvar.notify_one();
    }
    assert!(!waiter.join().unwrap().timed_out());

    let (mut guard, now) = (m.lock.enter(), Instant::now());
    assert!(
        m.condvar
            .wait_while_until(&mut guard, |_| true, now)
            .timed_out()
    );
    // The condition is asked again after the timeout, and has the last word.
    let mut answers = [true, false].into_iter();
    let outcome =
        m.condvar
            .wait_while_interruptibly_for(&mut guard, |_| answers.next().unwrap(), SHORT);
    assert_eq!(outcome, Ok(()));
}

fn second_lock_panics_until_nobody_waits_with_the_first(m: &Arc<Monitor<impl Subject>>) {
    let waiter = m.waiter(Monitor::take_turn);
    let other = Mutex::new(());
    let mut guard = other.lock();
    assert!(panic_message(|| m.condvar.wait(&mut guard)).contains("wait with another"));
    assert!(other.is_locked());
    assert_eq!(m.condvar.notify_all(), 1);
    assert!(m.condvar.wait_for(&mut guard, SHORT).timed_out());
    waiter.join().unwrap();
}

fn two_threads_take_turns(m: &Arc<Monitor<impl Subject>>) {
    let play = |side| {
        for _ in 0..2_000 {
            let mut guard = m.lock.enter();
            m.condvar.wait_while(&mut guard, |n| *n % 2 != side);
            guard.with_data(|n| *n += 1);
            // One side notifies with the lock and the other without.
            let _held = (side == 0).then_some(guard);
            m.condvar.notify_one();
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| play(1));
        play(0);
    });
    assert_eq!(m.lock.enter().with_data(|n| *n), 4_000);
}
