//! Tasks that borrow from their caller, and are cancelled together.
//!
//! A closure never enters the pool's queue, where safe code could keep it for ever. It stays in a
//! *child*, which the scope lists, and the queue gets a *stub* that points to the child. Whoever
//! takes the closure out first runs it or drops it, so a scope can always take its closures back.
//!
//! | Modules, each importing only earlier ones | Job |
//! |---|---|
//! | `group` | The list of children, their cancellation and their first panic |
//! | `child` | One closure, and then its result |
//! | `context` | Submitting and waiting, and what the owner notices meanwhile |
//! | `handle`, `spawn`, `map` | The public face |
//!
//! A stub can outlive the scope, and the lifetime of its child is erased. That is sound because:
//!
//! - C1. A child is in its scope's list from before anyone else can reach it until it is
//!   [spent](group::Stage::Spent).
//! - C2. A spent child has nothing left to run or drop, and never uses its group again. The thread
//!   that finishes a child tells the waiters through an event that it shares the ownership of.
//! - C3. A scope ends only when its list is empty, whatever has panicked. Only the body, an
//!   unfinished child, or a result that the owner is dropping can reach the scope to add to it.

mod child;
#[cfg(doctest)]
mod compile_fail;
mod context;
mod group;
mod handle;
mod map;
mod spawn;

pub use handle::ScopedHandle;
pub use spawn::Scope;
