//! `Condvar` with the exclusive locks and with a synchronizer of the user's own.

#![cfg(not(aqs_loom))]

#[path = "../../../aqs/tests/policies/mod.rs"]
mod policies;
#[path = "../../../park/tests/support/mod.rs"]
mod support;

mod every_lock;
mod particular;
