//! [`Unshared`].

/// A value that only its owner can reach, which makes any closure `Sync`.
pub(super) struct Unshared<T>(T);

// SAFETY: no method takes `&self`, and the field is private.
unsafe impl<T> Sync for Unshared<T> {}

impl<T> Unshared<T> {
    pub(super) fn new(value: T) -> Self {
        Self(value)
    }

    pub(super) fn get_mut(&mut self) -> &mut T {
        &mut self.0
    }

    pub(super) fn into_inner(self) -> T {
        self.0
    }
}
