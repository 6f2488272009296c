//! Timeouts, interrupts and limits, on both sides of every lock.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use locks::*;

use crate::support::meter::Meter;
use crate::support::*;
use crate::{EVERYONE, LIMIT, NOBODY, READERS, Subject, open_to, queue};

rules! {
    {
        rwlock: RwLock::new(()),
        biased_rwlock: crate::bias::biased(()),
        fair_rwlock: FairRwLock::new(()),
        recursive: RecursiveRwLock::new(()),
        reentrant: ReentrantRwLock::new(()),
        fair_reentrant: ReentrantRwLock::fair(()),
        stamped: StampedLock::new(),
    }
    [
        readers_share_and_a_writer_excludes,
        set_flag_fails_an_interruptible_call_on_a_free_lock,
        interrupt_ends_an_interruptible_wait_and_clears_the_flag,
        plain_and_timed_calls_wait_through_an_interrupt,
        zero_timeout_and_past_deadline_try_once,
        timeout_is_never_early,
        blocked_thread_burns_no_cpu_and_keeps_its_permit,
        panic_releases_either_side_without_poison,
        read_hold_past_the_limit_is_refused_and_the_lock_stays_usable,
        leaked_read_holds_count_toward_the_limit,
    ]
}

fn readers_share_and_a_writer_excludes(lock: &Arc<impl Subject>) {
    let reading = lock.read();
    assert_eq!(open_to(&**lock), READERS);
    drop(reading);
    let writing = lock.write();
    assert_eq!(open_to(&**lock), NOBODY);
    drop(writing);
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn set_flag_fails_an_interruptible_call_on_a_free_lock<L: Subject>(lock: &Arc<L>) {
    let calls: [fn(&L) -> Option<WaitError>; 6] = [
        |lock| lock.read_interruptibly().err().map(Into::into),
        |lock| lock.read_interruptibly_for(LONG).err(),
        |lock| lock.read_interruptibly_until(Instant::now()).err(),
        |lock| lock.write_interruptibly().err().map(Into::into),
        |lock| lock.write_interruptibly_for(LONG).err(),
        |lock| lock.write_interruptibly_until(Instant::now()).err(),
    ];
    for call in calls {
        park::current().interrupt();
        assert_eq!(call(lock), Some(WaitError::Interrupted));
        assert_eq!(call(lock), None);
    }
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn interrupt_ends_an_interruptible_wait_and_clears_the_flag(lock: &Arc<impl Subject>) {
    let writing = lock.write();
    let waiters = [
        queue(lock, |lock| {
            (lock.read_interruptibly().err(), park::interrupted())
        }),
        queue(lock, |lock| {
            (lock.write_interruptibly().err(), park::interrupted())
        }),
    ];
    for waiter in waiters {
        waiter.thread().interrupt();
        assert_eq!(waiter.join().unwrap(), (Some(Interrupted), false));
    }
    assert!(lock.waiters().is_empty());
    drop(writing);
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn plain_and_timed_calls_wait_through_an_interrupt<L: Subject>(lock: &Arc<L>) {
    let calls: [fn(&L); 4] = [
        |lock| drop(lock.read()),
        |lock| drop(lock.write()),
        |lock| drop(lock.try_read_for(Duration::MAX).unwrap()),
        |lock| drop(lock.try_write_for(Duration::MAX).unwrap()),
    ];
    let writing = lock.write();
    let waiters = calls.map(|call| {
        let waiter = queue(lock, move |lock| (call(lock), park::interrupted()).1);
        waiter.thread().interrupt();
        waiter
    });
    drop(writing);
    assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [true; 4]);
}

fn zero_timeout_and_past_deadline_try_once(lock: &Arc<impl Subject>) {
    let past = Instant::now();
    let tries = || {
        let reads = lock.try_read_for(Duration::ZERO).is_some();
        assert_eq!(lock.try_read_until(past).is_some(), reads);
        let writes = lock.try_write_for(Duration::ZERO).is_some();
        assert_eq!(lock.try_write_until(past).is_some(), writes);
        (reads, writes)
    };
    assert_eq!(tries(), EVERYONE);
    let _writing = lock.write();
    assert_eq!(elsewhere(tries), NOBODY);
}

fn timeout_is_never_early<L: Subject>(lock: &Arc<L>) {
    let calls: [fn(&L) -> bool; 4] = [
        |lock| lock.try_read_for(SHORT).is_none(),
        |lock| lock.try_write_until(Instant::now() + SHORT).is_none(),
        |lock| lock.read_interruptibly_for(SHORT).err() == Some(WaitError::TimedOut),
        |lock| lock.write_interruptibly_for(SHORT).err() == Some(WaitError::TimedOut),
    ];
    let _writing = lock.write();
    for timed_out in calls {
        let start = Instant::now();
        assert!(elsewhere(|| timed_out(lock)));
        assert!(start.elapsed() >= SHORT);
    }
}

fn blocked_thread_burns_no_cpu_and_keeps_its_permit(lock: &Arc<impl Subject>) {
    let (writing, (meter, attach)) = (lock.write(), Meter::new());
    elsewhere(|| {
        park::current().unpark();
        park::current().interrupt();
        assert!(lock.try_read_for(SHORT).is_none() && park::interrupted());
        park::park();
    });
    let reader = queue(lock, |lock| {
        park::current().unpark();
        park::current().interrupt();
        attach();
        assert!(lock.try_read_for(LONG).is_some() && park::interrupted());
        park::park();
    });
    meter.assert_goes_idle();
    drop(writing);
    reader.join().unwrap();
}

fn panic_releases_either_side_without_poison(lock: &Arc<impl Subject>) {
    panic_message(|| {
        let _held = lock.read();
        panic!("while reading");
    });
    assert_eq!(open_to(&**lock), EVERYONE);
    panic_message(|| {
        let _held = lock.write();
        panic!("while writing");
    });
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn assert_reads_are_refused(lock: &impl Subject) {
    assert!(lock.try_read().is_none());
    assert!(lock.try_read_for(LONG).is_none());
    assert!(panic_message(|| lock.read()).contains("too many read holds"));
    assert!(panic_message(|| lock.read_interruptibly_for(LONG)).contains("65535"));
    assert_eq!(open_to(lock), NOBODY);
}

fn read_hold_past_the_limit_is_refused_and_the_lock_stays_usable(lock: &Arc<impl Subject>) {
    let mut holds: Vec<_> = (0..LIMIT).map(|_| lock.read()).collect();
    assert_reads_are_refused(&**lock);
    holds.pop();
    assert_eq!(open_to(&**lock), READERS);
    holds.clear();
    assert_eq!(open_to(&**lock), EVERYONE);
}

fn leaked_read_holds_count_toward_the_limit(lock: &Arc<impl Subject>) {
    elsewhere(|| (1..LIMIT).for_each(|_| mem::forget(lock.read())));
    let last = lock.read();
    assert_reads_are_refused(&**lock);
    drop(last);
    assert_eq!(open_to(&**lock), READERS);
}
