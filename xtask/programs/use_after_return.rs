//! A deliberate fault, which `cargo xtask sanitize` requires the sanitizer to catch.

use std::hint::black_box;

#[inline(never)]
fn dead_local() -> *const u64 {
    let local = 7;
    black_box(&raw const local)
}

fn main() {
    // Unsound on purpose: the frame that held the value has returned.
    println!("{}", unsafe { *dead_local() });
}
