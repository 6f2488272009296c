//! Models of the semaphore, the latch and the barrier. A lost wake-up shows as a deadlock.

#![cfg(aqs_loom)]

mod barrier;
mod latch;
mod semaphore;

use std::sync::Arc;
use std::time::Duration;

use park::JoinHandle;

/// A timeout that only `model::expire` ends.
const TIMEOUT: Duration = Duration::from_secs(1);

fn spawn<S, R>(shared: &Arc<S>, f: impl FnOnce(&S) -> R + Send + 'static) -> JoinHandle<R>
where
    S: Send + Sync + 'static,
    R: Send + 'static,
{
    let shared = Arc::clone(shared);
    park::spawn(move || f(&shared))
}
