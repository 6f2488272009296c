//! Whether newcomers take their turn.

#![forbid(unsafe_code)]

/// Whether a caller that has just arrived may go ahead of those in the queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fairness {
    /// It may, which keeps a lock busy while a sleeping waiter wakes. Once the first waiter has tried
    /// in vain for up to 50 µs, or 100 µs if it is an async task, it is *starving*, and new callers
    /// queue behind it. If it is then woken and gets no CPU, they go ahead again after 2 ms.
    #[default]
    Unfair,
    /// It may not: first come, first served. This also suits things that open for everyone, such as
    /// a latch, whose waiters do not compete.
    Fair,
}
