//! The one step that a generic cannot take for the raw locks.
//!
//! Each raw lock is a struct of its own, and Rust allows no blanket implementation of `lock_api`'s
//! traits. So the behaviour is in a generic `Core`, and a table maps each trait's methods to it.

/// Writes trait methods that take `&self`, each from one row of a table, in which `$this` is `self`.
macro_rules! forward {
    ($this:ident: $(
        $($word:ident)+ ($($arg:tt: $type:ty),*) $(-> $result:ty)? = $call:expr;
    )*) => {$(
        #[inline]
        #[track_caller]
        $($word)+ (&self, $($arg: $type),*) $(-> $result)? {
            let $this = self;
            $call
        }
    )*};
}
pub(crate) use forward;
