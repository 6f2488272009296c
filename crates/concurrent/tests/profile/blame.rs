//! Who is blamed for what.

use std::time::Instant;

use aqs::{Event, Fairness};
use concurrent::{CountDownLatch, Semaphore, channel};
use condvar::Condvar;
use locks::*;
use park::block_on;
use support::{LONG, policies};

use crate::*;

#[inline(never)]
fn slow_holder(lock: &Mutex<()>) {
    let held = lock.lock();
    stall(10 * SHORT, || planted_waiter(lock), || drop(held));
}

#[inline(never)]
fn quick_holder(lock: &Mutex<()>) {
    let held = lock.lock();
    stall(SHORT, || planted_waiter(lock), || drop(held));
}

#[test]
fn two_holders_are_blamed_ten_to_one() {
    recording(|| {
        let (lock, mut most) = (Mutex::new(()), [Duration::ZERO; 2]);
        for _ in 0..HOLDS {
            for (holder, most) in [slow_holder, quick_holder].iter().zip(&mut most) {
                let start = Instant::now();
                holder(&lock);
                *most += start.elapsed();
            }
        }
        let text = folded();
        let blame = |holder| time_in(&text, "holding", &[holder, ";Mutex"]);
        let least = (HOLDS - 1) * SHORT;
        assert!(
            (10 * least..most[0]).contains(&blame("slow_holder")),
            "{text}"
        );
        assert!((least..most[1]).contains(&blame("quick_holder")), "{text}");
        assert_eq!(blame("planted_waiter"), Duration::ZERO);

        let waited = profile::snapshot().total_wait();
        assert_eq!(time_in(&text, "waiting", &["planted_waiter"]), waited);
        assert!((11 * HOLDS * SHORT..most[0] + most[1]).contains(&waited));
    });
}

#[test]
fn the_table_leads_with_the_callers_frames() {
    recording(|| {
        planted_holder();
        let table = profile::snapshot().to_string();
        let first_row = |title| table.split(title).nth(1).unwrap().lines().nth(2).unwrap();
        assert!(first_row("\nholding").contains("planted_holder"), "{table}");
        assert!(first_row("\nwaiting").contains("planted_waiter"), "{table}");
        assert!(
            !table.contains("aqs::") && !table.contains("lock_api"),
            "{table}"
        );
    });
}

#[test]
fn a_hold_weighs_as_much_as_all_its_waiters() {
    recording(|| {
        let permits = Semaphore::new(0);
        let take = || permits.acquire(1).unwrap().forget();
        let second = || stall(SHORT, take, || permits.release(2));
        stall(Duration::ZERO, take, second);
        assert!(time_in(&folded(), "holding", &[";Semaphore"]) >= 2 * SHORT);
    });
}

#[test]
fn every_synchronizer_has_its_waiters_and_its_holders_recorded() {
    fn check<G>(kind: &str, hold: impl Fn() -> G, wait: impl Fn() + Sync) {
        profile::reset();
        for _ in 0..HOLDS {
            let held = hold();
            stall(SHORT / 4, &wait, || drop(held));
        }
        let text = folded();
        for part in ["waiting", "holding"] {
            let time = time_in(&text, part, &["every_synchronizer", &format!(";{kind}")]);
            assert!(time >= SHORT / 4, "no {part} for {kind} in\n{text}");
        }
    }

    struct Hold<'a>(&'a aqs::Synchronizer<policies::Permits>);

    impl Drop for Hold<'_> {
        fn drop(&mut self) {
            self.0.release(1);
        }
    }

    recording(|| {
        let lock = FairMutex::new(());
        check("FairMutex", || lock.lock(), || drop(lock.lock()));
        let lock = ReentrantLock::new(());
        check("ReentrantLock", || lock.lock(), || drop(lock.lock()));
        let lock = RwLock::new(());
        check("RwLock", || lock.write(), || drop(lock.read()));
        check("RwLock", || lock.read(), || drop(lock.write()));
        let in_slot = || support::bias::read_in_slot(&lock);
        check("RwLock", in_slot, || drop(lock.write()));
        let upgrade = || drop(RwLockUpgradableReadGuard::upgrade(lock.upgradable_read()));
        check("RwLock", || lock.read(), upgrade);
        let lock = ReentrantRwLock::new(());
        check("ReentrantRwLock", || lock.read(), || drop(lock.write()));
        let lock = StampedLock::new();
        check("StampedLock", || lock.write(), || drop(lock.read()));
        let lock = AsyncMutex::new(());
        let take = || block_on(lock.lock_async()).unwrap();
        check("AsyncMutex", take, || drop(take()));
        let permits = Semaphore::new(1);
        let take = || block_on(permits.acquire_async(1)).unwrap();
        check("Semaphore", take, || drop(permits.acquire(1)));
        check("Semaphore", take, || drop(take()));
        let own = policies::drained(Fairness::Unfair);
        check("Synchronizer", || Hold(&own), || own.acquire(1));
    });
}

#[test]
fn idle_time_is_kept_apart_and_blamed_on_nobody() {
    fn check(kind: &str, wait: impl FnOnce() + Send, end: impl FnOnce()) {
        profile::reset();
        stall(SHORT, wait, end);
        let text = folded();
        let idle = time_in(&text, "idle", &["idle_time", &format!(";{kind}")]);
        assert!(idle >= SHORT, "{kind} was not idle in\n{text}");
        assert_eq!(profile::snapshot().total_wait(), Duration::ZERO, "{text}");
        assert!(!text.contains("holding;"), "{text}");
    }

    recording(|| {
        for capacity in [0, 1] {
            let (sender, receiver) = channel::bounded(capacity);
            let send = || sender.send(()).unwrap();
            check("", || receiver.recv().unwrap(), send);
            check(
                "",
                || block_on(receiver.recv_async()).unwrap().unwrap(),
                send,
            );
        }
        let latch = CountDownLatch::new(1);
        check(
            "CountDownLatch",
            || latch.wait().unwrap(),
            || latch.count_down(),
        );
        let (lock, changed) = (Mutex::new(()), Condvar::new());
        let notify = || assert!(changed.notify_one());
        check("Condvar", || changed.wait(&mut lock.lock()), notify);
        let (event, done) = (Event::new(), OnceLock::new());
        let wait = || {
            event
                .wait_with(Wait::timeout(LONG), || done.get().copied())
                .unwrap()
        };
        check("Event", wait, || {
            done.set(()).map(|()| event.notify(1)).unwrap()
        });
    });
}

#[test]
fn a_wait_that_times_out_is_recorded() {
    recording(|| {
        let lock = Mutex::new(());
        let _held = lock.lock();
        support::elsewhere(|| assert!(lock.try_lock_for(2 * SHORT).is_none()));
        assert!(profile::snapshot().total_wait() > Duration::ZERO);
    });
}

#[test]
fn only_what_lies_between_start_and_stop_is_recorded_until_a_reset() {
    in_own_process(|| {
        planted_holder();
        assert_eq!(folded(), "");
        assert!(profile::snapshot().to_string().contains("no contention"));
        profile::start();
        planted_holder();
        profile::stop();
        let first = folded();
        planted_holder();
        profile::start();
        assert!(folded() == first && !first.is_empty());
        profile::reset();
        assert_eq!(folded(), "");
    });
}

#[test]
fn a_wait_counts_only_from_a_reset() {
    recording(|| {
        let (lock, mut reset) = (Mutex::new(()), Instant::now());
        let held = lock.lock();
        let end = || {
            reset = Instant::now();
            profile::reset();
            drop(held);
        };
        stall(5 * SHORT, || planted_waiter(&lock), end);
        let (most, text) = (reset.elapsed(), folded());
        assert!(time_in(&text, "waiting", &[]).max(time_in(&text, "holding", &[])) <= most);
    });
}
