//! Thread pools.

use aqs_benches::Suite;

fn main() {
    Suite::new("pools").run();
}
