//! Read-write locks and optimistic reads.

use aqs_benches::Suite;

fn main() {
    Suite::new("rwlock").run();
}
