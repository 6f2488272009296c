//! The blocking queues.

#![cfg(not(aqs_loom))]

#[path = "../../../park/tests/support/memory.rs"]
mod memory;
#[path = "../../../park/tests/support/mod.rs"]
mod support;

mod contents;
mod delay;
mod element_code;
mod fixtures;
mod footprint;
mod heap;
mod models;
mod particular;
mod stress;
mod waiting;
