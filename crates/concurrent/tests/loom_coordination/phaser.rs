use std::sync::Arc;

use concurrent::Phaser;
use park::internal::shim::model::{self, Data};

use crate::{TIMEOUT, spawn};

#[test]
fn waiter_sees_the_writes_of_a_party_that_arrives_and_of_one_that_leaves() {
    model::check(2, || {
        let (phaser, data) = (Phaser::new(), Arc::new([Data::new(0), Data::new(0)]));
        let [me, arriving, leaving] = [(); 3].map(|()| phaser.register());
        let arriver = spawn(&data, move |data| {
            data[0].set(1);
            arriving.arrive();
            arriving
        });
        let leaver = spawn(&data, move |data| {
            data[1].set(1);
            drop(leaving);
        });
        assert_eq!(me.arrive_and_wait(), Ok(1));
        assert_eq!(data.each_ref().map(Data::get), [1, 1]);
        leaver.join().unwrap();
        drop(arriver.join().unwrap());
    });
}

#[test]
fn timeout_that_races_the_last_arrival_costs_no_phase() {
    model::check(2, || {
        let phaser = Phaser::new();
        let (me, other) = (phaser.register(), Arc::new(phaser.register()));
        let quitter = spawn(&other, |party| {
            (party.arrive_and_wait_for(TIMEOUT)).or_else(|_| party.arrive_and_wait())
        });
        model::expire(quitter.thread());
        me.arrive();
        assert_eq!(quitter.join().unwrap(), Ok(1));
        assert_eq!((phaser.phase(), phaser.arrived()), (1, 0));
    });
}
