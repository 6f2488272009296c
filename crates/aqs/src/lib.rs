//! Write your own lock, semaphore or latch in safe code.
//!
//! A [`Synchronizer`] is one atomic integer, its *state*, with a queue of waiting threads and async
//! tasks. You write a [`Policy`], whose methods, the *hooks*, say what the state means. The
//! synchronizer does the rest: queueing, sleeping, waking, timeouts, [cancellation](park) and
//! [conditions](ConditionQueue).
//!
//! To *acquire* is to get through, waiting if need be. To *release* is to change the state so that a
//! waiter might get through. *Exclusive* mode lets one caller through at a time, and *shared* mode
//! any number. The *first waiter* is the oldest in the queue, and by default only it tries to acquire.
//! A *newcomer* is a caller that has not queued yet, and [`Fairness`] says whether it may go ahead.
//!
//! A *hold* is an acquire that has not been released yet. A *condition* is what a condition variable
//! is made of: an exclusive holder releases its holds, waits to be notified, and acquires them again.
//!
//! A release wakes the first waiter, which suits one thing that came free. For something that comes
//! true for many, a policy says [how much room there is](Policy::shared_room), and the release wakes
//! all who fit. To wait for something that is no part of a state, use an [`Event`].
//!
//! # Exclusive mode: a mutex with a condition
//!
//! ```
//! use aqs::{ConditionQueue, Context, Policy, Synchronizer, Wait};
//! use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
//!
//! /// The state is 1 while the mutex is held.
//! struct Mutex;
//!
//! impl Policy for Mutex {
//!     type State = u32;
//!
//!     fn try_acquire(&self, cx: &Context<'_, u32>, _: u32) -> bool {
//!         !cx.should_queue() && cx.compare_and_set(0, 1)
//!     }
//!
//!     fn try_release(&self, cx: &Context<'_, u32>, _: u32) -> bool {
//!         cx.set(0);
//!         true
//!     }
//!
//!     fn is_held_exclusively(&self, cx: &Context<'_, u32>) -> bool {
//!         cx.get() == 1
//!     }
//! }
//!
//! static LOCK: Synchronizer<Mutex> = Synchronizer::new(Mutex, 0);
//! static CHANGED: ConditionQueue = ConditionQueue::new();
//! static READY: AtomicBool = AtomicBool::new(false);
//!
//! std::thread::spawn(|| {
//!     LOCK.acquire(1);
//!     READY.store(true, Relaxed);
//!     CHANGED.notify_one();
//!     LOCK.release(1);
//! });
//!
//! LOCK.acquire(1);
//! while !READY.load(Relaxed) {
//!     CHANGED.wait_with(&LOCK, Wait::forever().interruptibly())?;
//! }
//! LOCK.release(1);
//! # Ok::<(), aqs::WaitError>(())
//! ```
//!
//! # Shared mode: a lock that admits two holders
//!
//! ```
//! use aqs::{Context, Policy, Shared, Synchronizer, WaitError};
//! use std::time::Duration;
//!
//! /// The state is the number of free places.
//! struct Twins;
//!
//! impl Policy for Twins {
//!     type State = u32;
//!
//!     fn try_acquire_shared(&self, cx: &Context<'_, u32>, _: u32) -> Shared {
//!         if cx.should_queue() {
//!             return Shared::Failed;
//!         }
//!         match cx.update(|free| free.checked_sub(1)) {
//!             Ok(free) => Shared::Acquired { more: free > 1 },
//!             Err(_) => Shared::Failed,
//!         }
//!     }
//!
//!     fn try_release_shared(&self, cx: &Context<'_, u32>, _: u32) -> bool {
//!         cx.fetch_add(1);
//!         true
//!     }
//! }
//!
//! let lock = Synchronizer::new(Twins, 2);
//! lock.acquire_shared(1);
//! lock.acquire_shared(1);
//! let third = lock.acquire_shared_interruptibly_for(1, Duration::from_millis(1));
//! assert_eq!(third, Err(WaitError::TimedOut));
//! lock.release_shared(1);
//! assert!(lock.try_acquire_shared(1));
//! ```

// Imports run one way: `context` and `policy`, `parts`, `turn`, `spinning`, `acquire` and `release`, `condition`
// and `future`, and then the public face: `waiters`, `synchronizer`, `forms`, `condition_queue` and
// `event`. The queue and its nodes are those of `park`.

mod acquire;
mod claim;
mod condition;
mod condition_queue;
mod context;
#[cfg(feature = "diagnostics")]
pub mod diagnostics;
mod event;
mod fairness;
mod forms;
mod future;
mod holds;
mod mode;
mod parts;
mod policy;
#[cfg(feature = "profile")]
pub mod profile;
mod release;
#[cfg(feature = "diagnostics")]
mod serial;
mod spinning;
mod synchronizer;
mod timing;
mod turn;
mod waiters;
mod word;

pub use claim::Claim;
pub use condition_queue::ConditionQueue;
pub use context::Context;
pub use event::{Event, Listener};
pub use fairness::Fairness;
pub use future::Acquire;
pub use park::{self, Interrupted, Thread, Wait, WaitError};
pub use policy::{Policy, Release, Shared};
pub use synchronizer::Synchronizer;
pub use waiters::Waiters;
pub use word::Word;
