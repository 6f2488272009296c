//! The blocking queues.
//!
//! Three mechanisms serve the five types:
//!
//! | Module | Mechanism | Serves |
//! |---|---|---|
//! | `split` | A lock at each end of a ring or a chain of blocks | linked, unfair array |
//! | `handoff` | One lock, and waiters whose calls are completed for them | synchronous, fair array |
//! | `heap` | A stable quickheap, which each type puts under one lock | priority, delay |

mod array;
mod blocking_queue;
mod capacity;
mod delay;
mod error;
mod gather;
mod handoff;
mod heap;
mod linked;
mod pointers;
mod priority;
mod reentry;
mod rest;
mod sleepers;
mod split;
mod std_traits;
mod synchronous;
mod takes;

pub use array::ArrayBlockingQueue;
pub use blocking_queue::BlockingQueue;
pub use delay::DelayQueue;
pub use error::{PutError, TakeError};
pub use linked::LinkedBlockingQueue;
pub use priority::PriorityBlockingQueue;
pub use rest::Rest;
pub use synchronous::SynchronousQueue;
pub use takes::Takes;

// What the channels stand on.
pub(crate) use handoff::{Handoff, Offer, Order};
pub(crate) use sleepers::{Sleep, Sleepers, poll_call};
pub(crate) use split::{Side, Split};
pub(crate) use takes::ending_on_interrupt;
