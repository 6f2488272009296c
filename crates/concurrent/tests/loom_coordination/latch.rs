use std::sync::Arc;

use concurrent::CountDownLatch;
use park::internal::shim::model::{self, Data};

use crate::{TIMEOUT, spawn};

#[test]
fn waiter_sees_the_writes_before_every_count_down() {
    model::check(3, || {
        let world = Arc::new((CountDownLatch::new(2), [Data::new(0), Data::new(0)]));
        let workers = [0, 1].map(|index| {
            spawn(&world, move |(latch, results)| {
                results[index].set(1);
                latch.count_down();
            })
        });
        world.0.wait().unwrap();
        assert_eq!(world.1.each_ref().map(Data::get), [1, 1]);
        workers.into_iter().for_each(|w| w.join().unwrap());
    });
}

#[test]
fn opening_reaches_every_waiter_though_one_times_out() {
    model::check(1, || {
        let latch = Arc::new(CountDownLatch::new(1));
        let quitter = spawn(&latch, |latch| latch.wait_for(TIMEOUT));
        model::settle(|| latch.waiters().len() == 1);
        let stayers = [(); 2].map(|()| spawn(&latch, CountDownLatch::wait));
        model::settle(|| latch.waiters().len() == 3);
        model::expire(quitter.thread());
        latch.count_down();
        assert_eq!(stayers.map(|stayer| stayer.join().unwrap()), [Ok(()); 2]);
        let _either = quitter.join().unwrap();
        assert!(latch.waiters().is_empty());
    });
}
