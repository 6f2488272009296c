//! The tokens that a thread is running under, as its record sees them.
//!
//! One token stands for them all. Running under it writes nothing that other threads share: the
//! thread asks the token at each check, and registers with it only while it sleeps.
//!
//! - K1. Only the record's own thread uses the pointer, which is set only during the call of
//!   [`Tokens::swapped`] that borrows its target.
//! - K2. While the pointer is set, the parker's `UNDER_TOKEN` is raised, so a thread under no token
//!   checks with one load. The bit may be wrongly raised, and the next check lowers it.

use std::any::Any;
use std::cell::Cell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
#[cfg(feature = "diagnostics")]
use std::sync::Weak;

use crate::parker::{Parker, Signal};
#[cfg(feature = "diagnostics")]
use crate::published::Published;

/// What a wait needs of a token.
pub(crate) trait Token: Any + Sync {
    fn is_cancelled(&self) -> bool;

    /// Calls `f`. A cancellation that `f` does not see raises the calling thread's `WAKE`.
    fn watching(&self, f: &mut dyn FnMut());

    #[cfg(feature = "diagnostics")]
    fn shown(&self) -> Weak<dyn Shown>;
}

/// What a thread dump needs of a token.
#[cfg(feature = "diagnostics")]
pub(crate) trait Shown: Send + Sync {
    fn is_cancelled(&self) -> bool;
}

pub(crate) struct Tokens {
    token: Cell<Option<NonNull<dyn Token>>>,
    /// The same token, for other threads.
    #[cfg(feature = "diagnostics")]
    pub(crate) shown: Published<Option<Weak<dyn Shown>>>,
}

// SAFETY: K1.
unsafe impl Send for Tokens {}
// SAFETY: K1.
unsafe impl Sync for Tokens {}
impl RefUnwindSafe for Tokens {}
impl UnwindSafe for Tokens {}

/// Every method must be called on the record's own thread, and be given the record's parker.
impl Tokens {
    pub(crate) const fn new() -> Self {
        Self {
            token: Cell::new(None),
            #[cfg(feature = "diagnostics")]
            shown: Published::new(None),
        }
    }

    /// Lends the token.
    #[inline]
    pub(crate) fn with<R>(&self, f: impl FnOnce(Option<&dyn Token>) -> R) -> R {
        // SAFETY: the call that set the pointer is further up this thread's stack (K1).
        f(self.token.get().map(|token| unsafe { token.as_ref() }))
    }

    /// Calls `f` with `token` in place of the present one.
    #[inline]
    pub(crate) fn swapped<R>(
        &self,
        parker: &Parker,
        token: Option<&dyn Token>,
        f: impl FnOnce() -> R,
    ) -> R {
        struct Restore<'a>(&'a Tokens, &'a Parker, Option<NonNull<dyn Token>>);

        impl Drop for Restore<'_> {
            #[inline]
            fn drop(&mut self) {
                self.0.set(self.1, self.2);
            }
        }

        let _restore = Restore(self, parker, self.token.get());
        self.set(parker, token.map(NonNull::from));
        f()
    }

    #[inline]
    fn set(&self, parker: &Parker, token: Option<NonNull<dyn Token>>) {
        let _outer = self.token.replace(token);
        #[cfg(feature = "diagnostics")]
        if _outer.or(token).is_some() {
            let token = self.with(|token| token.map(Token::shown));
            let _hidden = self.shown.with(|shown| std::mem::replace(shown, token));
        }
        if token.is_some() && !parker.has(Signal::UNDER_TOKEN) {
            parker.post(Signal::UNDER_TOKEN); // K2
        }
    }

    pub(crate) fn is_cancelled(&self, parker: &Parker) -> bool {
        self.with(|token| match token {
            Some(token) => token.is_cancelled(),
            None => {
                parker.take(Signal::UNDER_TOKEN); // K2
                false
            }
        })
    }
}
