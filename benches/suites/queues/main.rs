//! Blocking and lock-free queues.

mod blocking;
mod channels;
mod flow;
#[path = "../../../crates/park/tests/support/memory.rs"]
mod memory;
mod programs;

use aqs_benches::Suite;

fn main() {
    let mut suite = Suite::new("queues");
    programs::rows(&mut suite);
    blocking::rows(&mut suite);
    suite.run();
}
