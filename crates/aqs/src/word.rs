//! The two sizes of state word.

#![forbid(unsafe_code)]

use std::fmt::Debug;

use park::internal::shim::Primitive;

/// A type that can be a synchronizer's state: `u32` or `u64`.
#[diagnostic::on_unimplemented(
    message = "a synchronizer's state must be `u32` or `u64`, not `{Self}`",
    label = "use `u32` or `u64` here"
)]
pub trait Word: Copy + Into<u64> + Eq + Debug + Send + Sync + 'static + Primitive {}

impl Word for u32 {}
impl Word for u64 {}
