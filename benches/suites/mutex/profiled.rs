//! Our mutex while the contention profile records, against itself while it does not.

use aqs::profile;
use aqs_benches::{Sample, Suite, Trial};
use locks::Mutex;

use crate::programs::{logger, map, shards, sleeping_holder};

pub fn rows(suite: &mut Suite) {
    for threads in [2, 8] {
        for (between, note) in [(0, ""), (200, ", 200 ns between")] {
            let name = |what| format!("{what}, {threads} threads{note}");
            row(suite, &name("map"), move |t| {
                map::<Mutex<_>>(t, threads, between)
            });
            row(suite, &name("logger"), move |t| {
                logger::<Mutex<_>>(t, threads, between)
            });
        }
    }
    row(suite, "48 maps, 8 threads", |t| shards::<Mutex<_>>(t, 8));
    row(
        suite,
        "CPU per hold when the holder sleeps",
        sleeping_holder::<Mutex<_>>,
    );
}

fn row(suite: &mut Suite, name: &str, workload: impl Fn(&Trial) -> Sample + Copy + 'static) {
    let recording = move |trial: &Trial| {
        profile::start();
        let sample = workload(trial);
        profile::stop();
        sample
    };
    let row = suite.row(format!("Profiled: {name}")).floor(0.95).aim(0.99);
    row.ours(recording).peer("not started", workload);
}
