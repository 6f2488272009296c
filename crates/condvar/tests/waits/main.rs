//! `Condvar` with the exclusive locks and with a synchronizer of the user's own.

#![cfg(not(aqs_loom))]

extern crate support;

mod every_lock;
mod particular;

use support::policies;
