//! What a thread is waiting for.

#![forbid(unsafe_code)]

use std::{fmt, ptr};

/// A label for the object that a thread is waiting for: its kind and its address.
///
/// [`Thread::blocker`](crate::Thread::blocker) and thread dumps show it. It has no effect on the
/// wait.
///
/// ```
/// let mailbox = vec![1, 2];
/// let blocker = park::Blocker::new("Mailbox", &mailbox);
/// assert_eq!(blocker.kind(), "Mailbox");
/// assert_eq!(blocker.address(), std::ptr::from_ref(&mailbox).addr());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Blocker {
    kind: &'static str,
    address: usize,
}

impl Blocker {
    /// Describes `object` as a `kind` of thing.
    #[inline]
    #[must_use]
    pub fn new<T: ?Sized>(kind: &'static str, object: &T) -> Self {
        let address = ptr::from_ref(object).addr();
        Self { kind, address }
    }

    /// The kind of object, usually the name of its type.
    #[must_use]
    pub const fn kind(&self) -> &'static str {
        self.kind
    }

    /// The address of the object.
    #[must_use]
    pub const fn address(&self) -> usize {
        self.address
    }
}

impl fmt::Display for Blocker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {:#x}", self.kind, self.address)
    }
}
