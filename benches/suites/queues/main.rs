//! Blocking and lock-free queues.

use aqs_benches::Suite;

fn main() {
    Suite::new("queues").run();
}
