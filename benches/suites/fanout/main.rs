//! The channels in which every receiver hears of a value.

mod broadcast;
mod watch;

use aqs_benches::Suite;

fn main() {
    let mut suite = Suite::new("fanout");
    watch::rows(&mut suite);
    broadcast::rows(&mut suite);
    suite.run();
}
