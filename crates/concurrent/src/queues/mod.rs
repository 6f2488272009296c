//! The blocking queues.
//!
//! Three mechanisms serve the five types:
//!
//! | Module | Mechanism | Serves |
//! |---|---|---|
//! | `split` | A lock at each end of a ring or a chain of blocks | linked, unfair array |
//! | `handoff` | One lock, and waiters whose calls are completed for them | synchronous, fair array |
//! | `ordered` | A stable quickheap under one lock | priority, delay |
//!
//! `split` and `ordered` know only how to make one `look` at a call. The waiting between two looks is
//! the same for both: `engine` has its steps, and `lobby` the waiters.

mod array;
mod blocking_queue;
mod capacity;
mod delay;
mod engine;
mod error;
mod gather;
mod handoff;
mod heap;
mod linked;
mod lobby;
mod look;
mod ordered;
mod pointers;
mod priority;
mod reentry;
mod rest;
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
pub(crate) use engine::{Engine, outcome_of_put, putting, taking};
pub(crate) use handoff::{Choice, Handoff, Manner, Offer, Order, Promise, Rendezvous, Seat};
pub(crate) use lobby::{Pause, Visit};
pub(crate) use look::{Call, Look, Miss, Side};
pub(crate) use ordered::{Ordered, Ranked, Ranking};
pub(crate) use split::{Ready, Split};
pub(crate) use takes::ending_on_interrupt;
