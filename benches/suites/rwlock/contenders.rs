//! One interface over the locks under test.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::sync::ShardedLock;
use locks::StampedLock;

/// Two counters that a writer raises together, so that a reader can tell a torn value.
pub type Pair = [u64; 2];

/// A lock that guards a [`Pair`].
pub trait Shared: Default + Sync {
    /// Reads the pair and runs `work`, as one read section.
    fn load(&self, work: impl FnMut()) -> Pair;

    /// Raises both counters and runs `work`, as one write section.
    fn raise(&self, work: impl FnOnce());
}

macro_rules! shared {
    ($lock:ty, |$this:ident| $read:expr, $write:expr) => {
        impl Shared for $lock {
            #[inline(always)]
            fn load(&self, mut work: impl FnMut()) -> Pair {
                let $this = self;
                let pair = $read;
                work();
                *pair
            }

            #[inline(always)]
            fn raise(&self, work: impl FnOnce()) {
                let section = |pair: &mut Pair| {
                    pair[0] += 1;
                    work();
                    pair[1] += 1;
                };
                let $this = self;
                section(&mut $write);
            }
        }
    };
}

shared!(locks::RwLock<Pair>, |l| l.read(), l.write());
shared!(
    locks::ReentrantRwLock<Pair>,
    |l| l.read(),
    l.write().borrow_mut()
);
shared!(parking_lot::RwLock<Pair>, |l| l.read(), l.write());
shared!(
    std::sync::RwLock<Pair>,
    |l| l.read().unwrap(),
    l.write().unwrap()
);
shared!(ShardedLock<Pair>, |l| l.read().unwrap(), l.write().unwrap());

/// A pair that is read optimistically, and under a read hold if that fails.
#[derive(Default)]
pub struct Optimistic {
    lock: StampedLock,
    pair: [AtomicU64; 2],
}

impl Shared for Optimistic {
    #[inline(always)]
    fn load(&self, mut work: impl FnMut()) -> Pair {
        let mut section = || {
            work();
            [self.pair[0].load(Relaxed), self.pair[1].load(Relaxed)]
        };
        if let Some(stamp) = self.lock.try_optimistic_read() {
            let pair = section();
            if self.lock.validate(stamp) {
                return pair;
            }
        }
        let _reading = self.lock.read();
        section()
    }

    #[inline(always)]
    fn raise(&self, work: impl FnOnce()) {
        let raise = |counter: &AtomicU64| counter.store(counter.load(Relaxed) + 1, Relaxed);
        let _writing = self.lock.write();
        raise(&self.pair[0]);
        work();
        raise(&self.pair[1]);
    }
}
