//! The blocking queues.

#![cfg(not(aqs_loom))]

extern crate support;

mod contents;
mod delay;
mod element_code;
mod fixtures;
mod footprint;
mod heap;
mod held_up;
mod models;
mod particular;
mod waiting;

use support::memory;

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;
