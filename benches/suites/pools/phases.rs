//! Threads that meet again and again. An operation is one meeting.

use std::sync::Barrier;

use aqs_benches::{Sample, Trial};
use concurrent::{CyclicBarrier, Phaser};

fn meetings(trial: &Trial, threads: usize, meet: impl Fn(usize, u64) + Sync) -> Sample {
    let count = trial.count();
    trial.batch(threads, count, |index| {
        (1..=count).for_each(|nth| meet(index, nth))
    })
}

pub fn phaser(trial: &Trial, threads: usize) -> Sample {
    let phaser = Phaser::new();
    let parties =
        Vec::from_iter((0..threads).map(|_| crossbeam_utils::CachePadded::new(phaser.register())));
    meetings(trial, threads, |index, nth| {
        assert_eq!(parties[index].arrive_and_wait(), Ok(nth))
    })
}

pub fn cyclic_barrier(trial: &Trial, threads: usize) -> Sample {
    let barrier = trial.place(CyclicBarrier::new(threads));
    meetings(trial, threads, |_, _| assert!(barrier.wait().is_ok()))
}

pub fn std_barrier(trial: &Trial, threads: usize) -> Sample {
    let barrier = trial.place(Barrier::new(threads));
    meetings(trial, threads, |_, _| _ = barrier.wait())
}
