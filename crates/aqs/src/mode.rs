//! The two ways to acquire.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Exclusive,
    Shared,
}
