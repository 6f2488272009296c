//! Whether newcomers take their turn.

#![forbid(unsafe_code)]

/// Whether a newcomer may go ahead of queued threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fairness {
    /// It may, until the first waiter has been passed over for some tens of microseconds. A thread
    /// that fails polls at growing intervals before it queues, so as not to slow the holder.
    #[default]
    Unfair,
    /// It may not. A thread that fails queues at once and then polls closely for its turn, which
    /// also suits things that open for everyone, such as a latch.
    Fair,
}
