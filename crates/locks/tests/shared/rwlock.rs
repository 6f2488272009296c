//! What `RwLock` and `FairRwLock` add: upgrades, downgrades, fair unlocks and mapped guards.

use std::sync::Arc;
use std::time::{Duration, Instant};

use locks::lock_api::{
    RawRwLockUpgradeDowngrade, RawRwLockUpgradeFair, RawRwLockUpgradeTimed,
    RwLockReadGuard as Read, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Write,
};
use locks::*;
use park::JoinHandle;

use crate::support::*;
use crate::{EVERYONE, LIMIT, NOBODY, READERS, open_to, queue, spawn};

/// Compiles only if a raw lock has every extension that parking_lot's has.
const _: () = {
    const fn complete<R>()
    where
        R: RawRwLockUpgradeDowngrade + RawRwLockUpgradeFair,
        R: RawRwLockUpgradeTimed<Duration = Duration, Instant = Instant>,
    {
    }
    complete::<RawRwLock>();
    complete::<RawFairRwLock>();
    complete::<RawRwLockRecursive>();
};

macro_rules! tests {
    ($($module:ident: $lock:ident),*) => {$(mod $module {
        use super::*;

        type Lock = $lock<u32>;

        /// Runs `upgrade` on a new thread, and returns once it sleeps, waiting for the readers.
        fn upgrader<R: Send + 'static>(
            lock: &Arc<Lock>,
            upgrade: impl FnOnce(&Lock) -> R + Send + 'static,
        ) -> JoinHandle<R> {
            let thread = spawn(lock, upgrade);
            until(|| thread.thread().blocker().is_some_and(|on| on.kind() == stringify!($lock)));
            thread
        }

        #[test]
        fn upgradable_reader_shares_with_plain_readers_only() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(0));
            let first = lock.upgradable_read();
            assert_eq!(open_to(&*lock), READERS);
            assert!(lock.is_locked() && !lock.is_locked_exclusive());
            assert!(lock.try_upgradable_read().is_none());
            assert!(lock.try_upgradable_read_for(SHORT).is_none());
            assert_eq!(lock.upgradable_read_interruptibly_for(SHORT).err(), Some(WaitError::TimedOut));

            let _reading = lock.read();
            let second = queue(&lock, |lock| drop(lock.upgradable_read()));
            drop(first);
            second.join().unwrap();
        }

        #[test]
        fn interrupt_ends_a_wait_for_the_upgradable_hold() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(0));
            let _first = lock.upgradable_read();
            let second = queue(&lock, |lock| lock.upgradable_read_interruptibly().err());
            second.thread().interrupt();
            assert_eq!(second.join().unwrap(), Some(Interrupted));
        }

        #[test]
        fn upgrade_keeps_new_readers_out_and_goes_ahead_of_a_queued_writer() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(1));
            let reading = lock.read();
            let upgrader = upgrader(&lock, |lock| *Upgradable::upgrade(lock.upgradable_read()) += 1);
            assert_eq!(open_to(&*lock), NOBODY);
            let writer = queue(&lock, |lock| *lock.write() *= 10);
            drop(reading);
            upgrader.join().unwrap();
            writer.join().unwrap();
            assert_eq!(*lock.read(), 20);
        }

        #[test]
        fn upgrade_never_waits_for_a_writer_that_queued_before_it() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(1));
            let mut seen = lock.upgradable_read();
            let writer = queue(&lock, |lock| *lock.write() *= 10);
            seen.with_upgraded(|value| *value += 1);
            *Upgradable::try_upgrade_for(seen, Duration::ZERO).unwrap() += 1;
            writer.join().unwrap();
            assert_eq!(*lock.read(), 30);
        }

        #[test]
        fn failed_upgrade_keeps_its_hold_and_lets_readers_in() {
            let _dog = watchdog();
            let lock = Lock::new(0);
            let (seen, reading) = (lock.upgradable_read(), lock.read());
            let seen = Upgradable::try_upgrade(seen).unwrap_err();
            let start = Instant::now();
            let seen = Upgradable::try_upgrade_for(seen, SHORT).unwrap_err();
            let error = Upgradable::upgrade_interruptibly_until(seen, start + 2 * SHORT).unwrap_err();
            assert!(start.elapsed() >= 2 * SHORT);
            assert_eq!(error.reason(), WaitError::TimedOut);
            assert_eq!(error.to_string(), "the upgrade gave up: the wait timed out");
            drop(reading);
            assert_eq!(open_to(&lock), READERS);
            let _writing = Upgradable::try_upgrade(error.into_guard()).unwrap();
            assert!(lock.is_locked_exclusive());
        }

        #[test]
        fn interrupted_upgrade_wakes_the_readers_that_it_kept_out() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(0));
            let _reading = lock.read();
            let upgrader = upgrader(&lock, |lock| {
                let error = Upgradable::upgrade_interruptibly(lock.upgradable_read()).unwrap_err();
                until(|| lock.waiters().is_empty());
                (error.reason(), park::interrupted())
            });
            let reader = queue(&lock, |lock| drop(lock.read()));
            upgrader.thread().interrupt();
            reader.join().unwrap();
            assert_eq!(upgrader.join().unwrap(), (WaitError::Interrupted, false));
        }

        #[test]
        fn set_flag_fails_only_an_interruptible_upgrade() {
            let _dog = watchdog();
            let lock = Lock::new(0);
            park::current().interrupt();
            drop(Upgradable::upgrade(lock.upgradable_read()));
            let error = Upgradable::upgrade_interruptibly(lock.upgradable_read()).unwrap_err();
            assert_eq!(WaitError::from(error), WaitError::Interrupted);
            assert_eq!(open_to(&lock), EVERYONE);
        }

        #[test]
        fn each_downgrade_wakes_those_it_lets_in_and_no_writer() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(0));
            let mut writing = lock.write();
            let reader = queue(&lock, |lock| *lock.read());
            let upgradable = queue(&lock, |lock| *lock.upgradable_read());
            let writer = queue(&lock, |lock| *lock.write() = 2);
            *writing = 1;
            let seen = Write::downgrade_to_upgradable(writing);
            assert_eq!(reader.join().unwrap(), 1);
            assert_eq!(lock.waiters().len(), 2);
            let reading = Upgradable::downgrade(seen);
            assert_eq!((upgradable.join().unwrap(), *reading), (1, 1));
            drop(reading);
            writer.join().unwrap();

            let writing = lock.write();
            let reader = queue(&lock, |lock| *lock.read());
            let _reading = Write::downgrade(writing);
            assert_eq!(reader.join().unwrap(), 2);
            assert_eq!(open_to(&*lock), READERS);
        }

        #[test]
        fn fair_unlock_and_bump_serve_the_first_waiter_before_the_caller() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(0));
            let add = || queue(&lock, |lock| *lock.write() += 1);

            let (writing, _writer) = (lock.write(), add());
            Write::unlock_fair(writing);
            let (mut writing, _writer) = (lock.write(), add());
            assert_eq!(*writing, 1);
            Write::bump(&mut writing);
            assert_eq!(*writing, 2);

            let (mut seen, _writer) = (Write::downgrade_to_upgradable(writing), add());
            Upgradable::bump(&mut seen);
            assert_eq!(*seen, 3);
            let (mut reading, _writer) = (Upgradable::downgrade(seen), add());
            Read::bump(&mut reading);
            assert_eq!(*reading, 4);
            let _writer = add();
            Read::unlock_fair(reading);
            assert_eq!(*lock.write(), 5);
        }

        #[test]
        fn fair_unlock_lets_a_queued_upgradable_reader_go_first() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(0));
            let seen = lock.upgradable_read();
            let next = queue(&lock, |lock| *Upgradable::upgrade(lock.upgradable_read()) = 1);
            until(|| next.thread().blocker().is_some());
            Upgradable::unlock_fair(seen);
            assert_eq!(*lock.upgradable_read(), 1);
            next.join().unwrap();
        }

        #[test]
        fn fair_unlock_holds_off_even_an_untimed_try() {
            let _dog = watchdog();
            let unlocks: [fn(&Lock, &dyn Fn()); 3] = [
                |lock, meanwhile| Write::unlock_fair((lock.write(), meanwhile()).0),
                |lock, meanwhile| Read::unlock_fair((lock.read(), meanwhile()).0),
                |lock, meanwhile| Upgradable::unlock_fair((lock.upgradable_read(), meanwhile()).0),
            ];
            let tries: [fn(&Lock) -> Option<u32>; 3] = [
                |lock| lock.try_write().map(|served| *served),
                |lock| lock.try_read().map(|served| *served),
                |lock| lock.try_upgradable_read().map(|served| *served),
            ];
            for _ in 0..5 {
                for (unlock, attempt) in unlocks.into_iter().flat_map(|u| tries.map(|t| (u, t))) {
                    let lock = Arc::new(Lock::new(0));
                    unlock(&lock, &|| {
                        let writer = queue(&lock, |lock| *lock.write() = 1);
                        until(|| writer.thread().blocker().is_some());
                    });
                    assert_ne!(attempt(&lock), Some(0));
                }
            }
        }

        #[test]
        fn fair_unlock_keeps_an_untimed_writer_behind_a_queued_reader() {
            let _dog = watchdog();
            for _ in 0..10 {
                let lock = Arc::new(Lock::new(0));
                let writing = lock.write();
                let reader = queue(&lock, |lock| *lock.read());
                until(|| reader.thread().blocker().is_some());
                Write::unlock_fair(writing);
                if let Some(mut writing) = lock.try_write() {
                    *writing = 1;
                }
                assert_eq!(reader.join().unwrap(), 0);
            }
        }

        #[test]
        fn bump_makes_way_for_an_upgrade() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(0));
            let mut reading = lock.read();
            let upgrader = upgrader(&lock, |lock| *Upgradable::upgrade(lock.upgradable_read()) = 1);
            Read::bump(&mut reading);
            assert_eq!(*reading, 1);
            upgrader.join().unwrap();
        }

        #[test]
        fn upgradable_hold_counts_toward_the_limit() {
            let _dog = watchdog();
            let lock = Lock::new(0);
            let mut holds: Vec<_> = (0..LIMIT).map(|_| lock.read()).collect();
            assert!(lock.try_upgradable_read().is_none());
            assert!(panic_message(|| lock.upgradable_read()).contains("too many read holds"));
            holds.pop();
            let _seen = lock.upgradable_read();
            assert!(lock.try_read().is_none());
        }

        #[test]
        fn mapped_guards_keep_their_hold() {
            let _dog = watchdog();
            static PAIR: $lock<(u8, u8)> = $lock::new((1, 2));
            let mut second = Write::map(PAIR.write(), |pair| &mut pair.1);
            *second = 3;
            assert_eq!(open_to(&PAIR), NOBODY);
            assert_eq!(format!("{PAIR:?}"), "RwLock { data: <locked> }");
            drop(second);
            let second = Read::map(PAIR.read(), |pair| &pair.1);
            assert_eq!((*second, open_to(&PAIR)), (3, READERS));
        }

        #[cfg(feature = "arc_lock")]
        #[test]
        fn arc_guard_upgrades_interruptibly_and_leaks_no_reference() {
            let _dog = watchdog();
            let lock = Arc::new(Lock::new(0));
            let seen = lock.upgradable_read_arc();
            *ArcRwLockUpgradableReadGuard::upgrade_interruptibly(seen).unwrap() = 1;
            assert_eq!(Arc::into_inner(lock).unwrap().into_inner(), 1);
        }
    })*};
}

tests!(unfair: RwLock, fair: FairRwLock);
