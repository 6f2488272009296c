//! Semaphores and barriers.

use aqs_benches::Suite;

fn main() {
    Suite::new("coordination").run();
}
