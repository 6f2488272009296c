//! The blocking queues.

#![cfg(not(aqs_loom))]

#[path = "../../../park/tests/support/mod.rs"]
mod support;

mod contents;
mod delay;
mod element_code;
mod fixtures;
mod footprint;
mod memory;
mod models;
mod particular;
mod stress;
mod waiting;
