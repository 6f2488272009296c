//! Cancel tokens: the tree, the public handle, and hooks.

mod hook;
mod token;
mod tree;

pub use hook::CancelHook;
pub use token::{
    CancelGuard, CancelToken, current_token, shielded, time_out, try_cancel_at, under,
};
pub use tree::CancelCause;
