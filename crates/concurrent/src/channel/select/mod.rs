//! Waiting for the first of several operations.
//!
//! One engine, `run`, serves [`select!`](crate::select!), [`Select`] and
//! [`recv_any`](super::recv_any). Each of them shows it a set of *arms*, and keeps what the winning arm
//! gave. The thread completes an arm itself, so a wake-up carries nothing and a select that is slow
//! holds up nobody. Only on a rendezvous does a partner choose the arm (`queues/handoff`).
//!
//! Imports run one way: `source`, `order`, `run`, and then `arms`, `parcel`, `builder` and `macros`.

pub mod arms;
mod builder;
mod macros;
mod order;
#[allow(unsafe_code)]
mod parcel;
mod run;
mod source;

pub use builder::{Select, Selected};
pub(super) use order::{Bias, Order};
pub(super) use run::{Arms, Run};
pub(super) use source::{Attempt, Source};
