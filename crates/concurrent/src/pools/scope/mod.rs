//! Tasks that borrow from their caller, and are cancelled together: the public face of
//! [`scoped`](super::scoped).
//!
//! | Modules, each importing only earlier ones | Job |
//! |---|---|
//! | `waiting` | An open scope, and the waits of its owner and its tasks |
//! | `context` | Opening a scope, spawning on it, and ending it |
//! | `handle`, `plain`, `fallible` | [`ScopedHandle`], [`Scope`] and [`TryScope`] |
//! | `runs`, `lanes`, `map` | `try_map` and `first_ok` |

#[cfg(doctest)]
mod compile_fail;
mod context;
mod fallible;
mod handle;
mod lanes;
mod map;
mod plain;
mod runs;
mod waiting;

pub use fallible::TryScope;
pub use handle::ScopedHandle;
pub use plain::Scope;
