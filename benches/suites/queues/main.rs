//! Blocking and lock-free queues.

mod blocking;
mod channels;
mod flow;
mod programs;

use aqs_benches::Suite;
use support::memory;

#[global_allocator]
static ALLOCATOR: memory::Accounted = memory::Accounted;

fn main() {
    let mut suite = Suite::new("queues");
    programs::rows(&mut suite);
    blocking::rows(&mut suite);
    suite.run();
}
