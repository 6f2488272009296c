//! Striped counters and copy-on-write collections.

use aqs_benches::Suite;

fn main() {
    Suite::new("atomics").run();
}
