//! How the tasks of a scope are kept, found, run and cancelled. [`scope`](super::scope) is the public
//! face.
//!
//! A closure never enters the pool's queue, where safe code could keep it for ever. It stays in a
//! *child*. A worker of a pool with the default queue puts the child in a deque of its own. Any other
//! spawn *lists* the child in its scope, and gives the queue a *stub* that points to it. Whoever
//! *claims* a child first runs it or drops it, so a scope can always take its closures back.
//!
//! | Modules, each importing only earlier ones | Job |
//! |---|---|
//! | `child` | One closure, and then its result |
//! | `group` | What a scope's children share, and the holds that keep it open |
//! | `claim` | The right to run a child, and cancelling those of a scope |
//! | `stack` | Which scopes and tasks an interrupt of a thread reaches |
//! | `deque`, `crew` | Where a pool's workers look for children |
//! | `stint` | Running children on the calling thread |
//!
//! A stub can outlive the scope, and the lifetime of its child is erased. That is sound because:
//!
//! - C1. A scope ends only when no [`Hold`] on it is left, whatever has panicked. The body has one.
//!   So has each child, from its spawn until it has finished.
//! - C2. A finished child whose result has a destructor is in the scope's table of results until that
//!   is taken, and the scope ends only when the table is empty.
//! - C3. A child uses its scope, and what it borrows, only on behalf of one who has claimed it or has
//!   its handle. The handle borrows the scope.

mod child;
mod claim;
mod crew;
mod deque;
mod group;
mod stack;
pub(super) mod stint;

pub(super) use child::{Doom, Ending, Handle};
pub(super) use claim::Claim;
pub(super) use crew::{Crew, Effort, Post};
pub(super) use group::{Cause, Child, Credit, Group, Hold, Reach, Tokens};
