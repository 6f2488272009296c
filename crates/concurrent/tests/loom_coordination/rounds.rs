//! Parties that hear late how their round or phase ended.

use std::sync::Arc;

use concurrent::BarrierError::Broken;
use concurrent::{CyclicBarrier, Phaser};
use park::internal::shim::model;

use crate::spawn;

#[test]
fn party_that_wakes_late_gets_the_verdict_of_its_own_round() {
    for first_trips in [true, false] {
        model::check(1, move || {
            let barrier = Arc::new(CyclicBarrier::new(2));
            let rounds = [first_trips, !first_trips].map(|trips| {
                let party = spawn(&barrier, CyclicBarrier::wait);
                model::settle(|| barrier.waiting() == 1);
                match trips {
                    true => (party, barrier.wait().map(|_| 1)),
                    false => (party, Err((barrier.reset(), Broken).1)),
                }
            });
            for (party, expected) in rounds {
                assert_eq!(party.join().unwrap(), expected);
            }
        });
    }
}

#[test]
fn end_of_a_phase_wakes_a_task() {
    model::check(2, || {
        let phaser = Phaser::new();
        let (task, thread) = (phaser.register(), phaser.register());
        let task = park::spawn(move || park::block_on(task.arrive_and_wait_async()));
        thread.arrive();
        assert_eq!((task.join().unwrap(), thread.wait()), (Ok(1), Ok(1)));
    });
}
