//! The time from the opening of a latch until the last of its sleepers is through.

use std::sync::{Condvar, Mutex};

use aqs_benches::{Sample, Suite, Trial};
use concurrent::CountDownLatch;

pub fn rows(suite: &mut Suite) {
    for threads in [8, 64] {
        suite
            .row(format!("CountDownLatch, time to release {threads} threads"))
            .floor(0.8)
            .ours(move |t| ours(t, threads))
            .peer("std", move |t| with_std(t, threads))
            .peer("parking_lot 0.13", move |t| with_parking_lot(t, threads));
    }
}

fn ours(trial: &Trial, threads: usize) -> Sample {
    trial.release(
        threads,
        || CountDownLatch::new(1),
        |latch, meanwhile| {
            meanwhile();
            latch.count_down();
        },
        |latch| latch.wait().unwrap(),
    )
}

fn with_std(trial: &Trial, threads: usize) -> Sample {
    trial.release(
        threads,
        <(Mutex<bool>, Condvar)>::default,
        |(open, opened), meanwhile| {
            meanwhile();
            *open.lock().unwrap() = true;
            opened.notify_all();
        },
        |(open, opened)| drop(opened.wait_while(open.lock().unwrap(), |open| !*open)),
    )
}

fn with_parking_lot(trial: &Trial, threads: usize) -> Sample {
    trial.release(
        threads,
        <(parking_lot::Mutex<bool>, parking_lot::Condvar)>::default,
        |(open, opened), meanwhile| {
            meanwhile();
            *open.lock() = true;
            opened.notify_all();
        },
        |(open, opened)| opened.wait_while(&mut open.lock(), |open| !*open),
    )
}
