//! Read-write locks and optimistic reads.

mod contenders;
mod table;
mod workloads;

use aqs_benches::{Row, Suite};
use crossbeam_utils::sync::ShardedLock;

use contenders::{Optimistic, Pair, Shared};
use workloads::{Mix, mixed, release_readers, worst_write_wait, write_wait};

fn main() {
    let mut suite = Suite::new("rwlock");
    table::rows(&mut suite);
    rwlock(&mut suite);
    waits(&mut suite);
    reentrant(&mut suite);
    optimistic(&mut suite);
    suite.run();
}

/// Adds a row in which `L` meets the plain read-write locks of std and parking_lot.
fn row<'a, L: Shared + 'static>(suite: &'a mut Suite, name: &str, mix: Mix) -> &'a mut Row {
    suite
        .row(format!("{name}, {mix}"))
        .ours(move |t| mixed::<L>(t, mix))
        .peer("std", move |t| mixed::<std::sync::RwLock<Pair>>(t, mix))
        .peer("parking_lot 0.13", move |t| {
            mixed::<parking_lot::RwLock<Pair>>(t, mix)
        })
}

fn rwlock(suite: &mut Suite) {
    type Ours = locks::RwLock<Pair>;
    for threads in [1, 2] {
        let reads = Mix::new(threads, 0);
        row::<Ours>(suite, "RwLock", reads).floor(0.9).aim(1.2);
    }
    for percent in [5, 50] {
        let mix = Mix::new(8, percent);
        row::<Ours>(suite, "RwLock", mix).floor(0.9).aim(2.0);
    }
    let writes = Mix::new(1, 100);
    row::<Ours>(suite, "RwLock", writes).floor(1.0).aim(1.8);
    row::<Ours>(suite, "RwLock", Mix::new(2, 0).inside(200));
    row::<Ours>(suite, "RwLock", Mix::new(8, 5).inside(200));
    suite
        .row("RwLock, worst write wait beside 50 us readers")
        .ours(worst_write_wait::<Ours>)
        .peer("std", worst_write_wait::<std::sync::RwLock<Pair>>)
        .peer(
            "parking_lot 0.13",
            worst_write_wait::<parking_lot::RwLock<Pair>>,
        );
}

fn waits(suite: &mut Suite) {
    type Ours = locks::RwLock<Pair>;
    type Std = std::sync::RwLock<Pair>;
    type ParkingLot = parking_lot::RwLock<Pair>;
    for (readers, who) in [
        (1, "1 busy reader"),
        (3, "3 busy readers"),
        (7, "7 busy readers"),
    ] {
        suite
            .row(format!(
                "RwLock, a writer's wait among {who}, 90th percentile"
            ))
            .floor(0.5)
            .aim(1.0)
            .ours(move |t| write_wait::<Ours>(t, readers))
            .peer("std", move |t| write_wait::<Std>(t, readers))
            .peer("parking_lot 0.13", move |t| {
                write_wait::<ParkingLot>(t, readers)
            });
    }
    for readers in [8, 64] {
        suite
            .row(format!("RwLock, time to release {readers} readers"))
            .floor(0.8)
            .ours(move |t| release_readers::<Ours>(t, readers))
            .peer("std", move |t| release_readers::<Std>(t, readers))
            .peer("parking_lot 0.13", move |t| {
                release_readers::<ParkingLot>(t, readers)
            });
    }
}

fn reentrant(suite: &mut Suite) {
    type Ours = locks::ReentrantRwLock<Pair>;
    let reads = Mix::new(1, 0);
    row::<Ours>(suite, "ReentrantRwLock", reads)
        .floor(0.75)
        .aim(1.0);
    row::<Ours>(suite, "ReentrantRwLock", Mix::new(8, 5));
}

fn optimistic(suite: &mut Suite) {
    let reads = Mix::new(2, 0);
    suite
        .row("StampedLock optimistic read, 2 threads")
        .floor(3.0)
        .aim(8.0)
        .ours(move |t| mixed::<Optimistic>(t, reads))
        .peer("ShardedLock", move |t| mixed::<ShardedLock<Pair>>(t, reads));
    row::<Optimistic>(suite, "StampedLock optimistic read", Mix::new(8, 5));
}
