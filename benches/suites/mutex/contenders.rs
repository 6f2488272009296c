//! One interface over the locks and condition variables under test.

use std::cell::RefCell;

/// A lock that guards a `T`.
pub trait Exclusive<T>: Sync {
    fn new(value: T) -> Self;

    /// Runs `f` as a critical section.
    fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R;
}

macro_rules! exclusive {
    ($lock:ty, $new:expr, |$this:ident| $data:expr) => {
        impl<T: Send> Exclusive<T> for $lock {
            fn new(value: T) -> Self {
                $new(value)
            }

            #[inline(always)]
            fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
                let $this = self;
                f(&mut $data)
            }
        }
    };
}

/// The usual way to mutate data under a reentrant mutex.
pub type ReentrantCell<T> = parking_lot::ReentrantMutex<RefCell<T>>;
pub type ReentrantCell012<T> = parking_lot_012::ReentrantMutex<RefCell<T>>;

exclusive!(locks::Mutex<T>, Self::new, |m| m.lock());
exclusive!(locks::FairMutex<T>, Self::new, |m| m.lock());
exclusive!(locks::ReentrantLock<T>, Self::new, |m| m
    .lock()
    .borrow_mut());
exclusive!(std::sync::Mutex<T>, Self::new, |m| m.lock().unwrap());
exclusive!(parking_lot::Mutex<T>, Self::new, |m| m.lock());
exclusive!(parking_lot::FairMutex<T>, Self::new, |m| m.lock());
exclusive!(parking_lot_012::Mutex<T>, Self::new, |m| m.lock());
exclusive!(parking_lot_012::FairMutex<T>, Self::new, |m| m.lock());
exclusive!(usync::Mutex<T>, Self::new, |m| m.lock());
exclusive!(ReentrantCell<T>, |v| Self::new(RefCell::new(v)), |m| m
    .lock()
    .borrow_mut());
exclusive!(ReentrantCell012<T>, |v| Self::new(RefCell::new(v)), |m| m
    .lock()
    .borrow_mut());

/// A counter with a lock and a condition variable.
pub trait Monitor: Default + Sync {
    /// Waits until `ready` accepts the counter, replaces it with `next` of it, notifies one waiter
    /// and unlocks. Returns what was accepted.
    fn advance(&self, ready: impl Fn(u64) -> bool, next: impl FnOnce(u64) -> u64) -> u64;
}

macro_rules! monitor {
    ($name:ident, $mutex:ty, $condvar:ty) => {
        monitor!(
            $name,
            $mutex,
            $condvar,
            |m, c, guard| m.lock(),
            c.wait(&mut guard)
        );
    };
    ($name:ident, $mutex:ty, $condvar:ty, |$m:ident, $c:ident, $guard:ident| $lock:expr, $wait:expr) => {
        #[derive(Default)]
        pub struct $name($mutex, $condvar);

        impl Monitor for $name {
            #[inline(always)]
            fn advance(&self, ready: impl Fn(u64) -> bool, next: impl FnOnce(u64) -> u64) -> u64 {
                let Self($m, $c) = self;
                let mut $guard = $lock;
                while !ready(*$guard) {
                    $wait;
                }
                let seen = *$guard;
                *$guard = next(seen);
                $c.notify_one();
                seen
            }
        }
    };
}

monitor!(OurMonitor, locks::Mutex<u64>, condvar::Condvar);
monitor!(
    StdMonitor,
    std::sync::Mutex<u64>,
    std::sync::Condvar,
    |m, c, guard| m.lock().unwrap(),
    guard = c.wait(guard).unwrap()
);
monitor!(
    ParkingLotMonitor,
    parking_lot::Mutex<u64>,
    parking_lot::Condvar
);
monitor!(
    ParkingLot012Monitor,
    parking_lot_012::Mutex<u64>,
    parking_lot_012::Condvar
);
monitor!(UsyncMonitor, usync::Mutex<u64>, usync::Condvar);
