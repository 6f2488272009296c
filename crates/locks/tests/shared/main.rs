//! The read-write locks.

#![cfg(not(aqs_loom))]

extern crate support;

/// Runs each rule, a function of an `&Arc` of a lock, as a test on each of the locks.
macro_rules! rules {
    ({ $($name:ident: $new:expr),* $(,)? } $rules:tt) => {
        $(mod $name {
            use super::*;
            rules!(@each $new, $rules);
        })*
    };
    (@each $new:expr, [$($rule:ident),* $(,)?]) => {
        $(#[test]
        fn $rule() {
            let _dog = watchdog();
            super::$rule(&Arc::new($new));
        })*
    };
}

mod biased;
mod moved;
mod order;
mod recursive;
mod reentrant;
mod rwlock;
mod stamped;
mod upgradable;
mod waiting;

use std::sync::Arc;

use locks::ReadWriteLock;
use park::JoinHandle;
use support::{bias, memory};

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

trait Subject: ReadWriteLock + Send + Sync + 'static {}
impl<L: ReadWriteLock + Send + Sync + 'static> Subject for L {}

/// The most holds that one side takes.
const LIMIT: usize = 65_535;

fn spawn<L: Send + Sync + 'static, R: Send + 'static>(
    lock: &Arc<L>,
    f: impl FnOnce(&L) -> R + Send + 'static,
) -> JoinHandle<R> {
    let lock = Arc::clone(lock);
    park::spawn(move || f(&lock))
}

/// Like `spawn`, but returns only once the thread is queued.
fn queue<L: Subject, R: Send + 'static>(
    lock: &Arc<L>,
    f: impl FnOnce(&L) -> R + Send + 'static,
) -> JoinHandle<R> {
    let thread = spawn(lock, f);
    support::until(|| lock.waiters().contains(thread.thread()));
    thread
}

/// Whether another thread could get a read hold, and a write hold, without waiting.
fn open_to(lock: &impl Subject) -> (bool, bool) {
    support::elsewhere(|| {
        let read = lock.try_read().is_some();
        (read, lock.try_write().is_some())
    })
}

const EVERYONE: (bool, bool) = (true, true);
const READERS: (bool, bool) = (true, false);
const NOBODY: (bool, bool) = (false, false);
