//! [`OnceState`].

/// How far a [`Once`](crate::Once) has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OnceState {
    /// No closure has begun.
    New,
    /// The last closure panicked.
    Poisoned,
    /// A closure is running.
    InProgress,
    /// A closure has returned.
    Done,
}

impl OnceState {
    /// Whether this is [`Poisoned`](Self::Poisoned).
    #[inline]
    #[must_use]
    pub const fn is_poisoned(self) -> bool {
        matches!(self, Self::Poisoned)
    }

    /// Whether this is [`Done`](Self::Done).
    #[inline]
    #[must_use]
    pub const fn is_completed(self) -> bool {
        matches!(self, Self::Done)
    }

    /// Another name for [`is_poisoned`](Self::is_poisoned).
    #[inline]
    #[must_use]
    pub const fn poisoned(self) -> bool {
        self.is_poisoned()
    }

    /// Another name for [`is_completed`](Self::is_completed).
    #[inline]
    #[must_use]
    pub const fn done(self) -> bool {
        self.is_completed()
    }
}
