//! Blocking and lock-free queues.

mod blocking;
mod channels;
#[path = "../../../crates/park/tests/support/memory.rs"]
mod memory;

use aqs_benches::Suite;

fn main() {
    let mut suite = Suite::new("queues");
    blocking::rows(&mut suite);
    suite.run();
}
