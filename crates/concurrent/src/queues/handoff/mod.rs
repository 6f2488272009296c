//! A first-in, first-out queue under one lock, in which a waiter's call is completed for it by the
//! thread that makes that possible. Nothing is ever left for a waiter to compete for, so nobody can go
//! ahead of it. With no capacity it is a *rendezvous*, where every element passes directly.
//!
//! Takers wait only while the buffer is empty and putters only while it is full, and either kind
//! serves the other before it waits. A rendezvous has more kinds of waiter than a thread in a line:
//!
//! | Waiter | Waits as | How it meets a partner |
//! |---|---|---|
//! | A thread, or a task that puts | A slot in a line | The partner fills or empties the slot |
//! | A task that takes | A listener of the event | Nothing is done for it, since it may never be polled again. It takes for itself |
//! | A select | An arm in a list | The partner chooses that arm, through the select's [`Choice`] |
//!
//! A select's send arm has no element until it is chosen. So it first makes a *promise* to one taker,
//! and then keeps or breaks it.
//!
//! - H1. Waiters join under the lock, having found no partner. They are numbered as they come.
//! - H2. A taker that has a promise is nobody else's partner, and does not give up. It goes on with the
//!   element, or tries again once the promise is broken or the queue is closed.
//! - H3. A task cannot wait like that, so it only *asks* a send arm, whose select decides. The element
//!   of that promise goes to a taker that has begun to wait meanwhile, or else to the buffer, for whoever
//!   takes next.
//! - H4. The event is notified whenever a task may have something new to take or to ask for.
//! - H5. A task is woken only after the lock is released, since its waker is the caller's code.
//!
//! An element stays in one slot that the calls lend each other, so that a large one is not copied
//! down the stack.
//!
//! Imports run one way: `choice`, `state`, `partners`, `calls`, and then `contents` and `selects`.

#![forbid(unsafe_code)]

mod calls;
mod choice;
mod contents;
mod partners;
mod selects;
mod state;

pub(crate) use park::internal::line::Order;

pub(crate) use self::calls::Offer;
pub(crate) use self::choice::Choice;
pub(crate) use self::selects::{Rendezvous, Seat};
pub(crate) use self::state::{Handoff, Manner, Promise};

#[cfg(all(test, not(aqs_loom)))]
mod tests;
