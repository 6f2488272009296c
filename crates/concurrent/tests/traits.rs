//! The auto traits that users rely on. A private field can take one away unnoticed.

#![cfg(not(aqs_loom))]

use std::error::Error;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use concurrent::*;

macro_rules! all {
    ($check:ident: $($kind:ty),* $(,)?) => { $(const _: () = $check::<$kind>();)* };
}

const fn shareable<T: Debug + Send + Sync + Unpin>() {}
const fn panic_proof<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
const fn error<T: Error + Send + Sync + 'static>() {}

all!(panic_proof:
    park::Thread, aqs::ConditionQueue, condvar::Condvar,
    locks::RawMutex, locks::RawFairMutex, locks::RawRwLock, locks::RawFairRwLock, locks::StampedLock,
    Semaphore, Permit<'_>, OwnedPermit, CountDownLatch, CyclicBarrier,
    LongAdder, CopyOnWriteVec<u8>, ConcurrentLinkedQueue<u8>,
    ThreadPool, ScheduledThreadPool, TaskHandle<u8>, Scope<'_, '_>, ScopedHandle<'_, u8>,
    Phaser, Party,
);
all!(shareable:
    locks::ReentrantLock<u8>, locks::ReentrantRwLock<u8>, LongAccumulator, AtomicStampedRef<u8>,
    Snapshot<u8>, Task,
);
all!(error:
    Interrupted, WaitError, BarrierError, PutError<u8>, TakeError, IndexError<u8>,
    PoolConfigError, Rejected, TaskError, TaskPanic, InvokeError, MapError<fn()>,
    park::JoinError<std::cell::Cell<u8>>,
);
