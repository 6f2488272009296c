//! Tokio, with our channels, locks and semaphore in `sync` under its names and errors, for its tests.
//!
//! A call whose name and signature are the same in both is reached through `Deref`. Our futures know no
//! runtime, so where a test loops until tokio makes the task yield, the adapter spends that budget.

pub use ::runtime::*;

/// Declares a type that wraps one of ours, and passes on the calls that it does not have itself.
macro_rules! wrapper {
    ($name:ident($ours:ty) $(: $clone:ident)?) => {
        pub struct $name<T>($ours);

        impl<T> std::ops::Deref for $name<T> {
            type Target = $ours;

            fn deref(&self) -> &$ours {
                &self.0
            }
        }

        impl<T> std::fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }

        $(impl<T> $clone for $name<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        })?
    };
}

pub mod sync;
