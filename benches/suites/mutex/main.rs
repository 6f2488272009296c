//! Exclusive locks and condition variables.

mod cancel;
mod contenders;
#[cfg(feature = "profile")]
mod profiled;
mod programs;
mod workloads;

use std::time::Duration;

use aqs_benches::{Row, Sample, Suite, Trial};

use contenders::*;
use programs::*;
use workloads::*;

/// Adds every plain mutex to `$row`, each running the same workload with the same arguments.
macro_rules! mutexes {
    ($row:expr, $workload:ident $(, $arg:expr)*) => {
        $row.ours(move |t| $workload::<locks::Mutex<_>>(t $(, $arg)*))
            .peer("std", move |t| $workload::<std::sync::Mutex<_>>(t $(, $arg)*))
            .peer("parking_lot 0.13", move |t| $workload::<parking_lot::Mutex<_>>(t $(, $arg)*))
            .peer("parking_lot 0.12", move |t| $workload::<parking_lot_012::Mutex<_>>(t $(, $arg)*))
            .peer("usync", move |t| $workload::<usync::Mutex<_>>(t $(, $arg)*))
    };
}

fn main() {
    let mut suite = Suite::new("mutex");
    programs(&mut suite);
    mutex(&mut suite);
    shares(&mut suite);
    hash_map_cache(&mut suite);
    reentrant_lock(&mut suite);
    fair_mutex(&mut suite);
    condvar(&mut suite);
    cancellation(&mut suite);
    #[cfg(feature = "profile")]
    profiled::rows(&mut suite);
    suite.run();
}

fn programs(suite: &mut Suite) {
    for threads in ["1 thread", "2 threads", "8 threads"]
        .into_iter()
        .zip([1, 2, 8])
    {
        map_and_logger(suite, threads, |row| row.floor(0.95).aim(1.2));
    }
    map_and_logger(suite, ("2 pinned threads", 2), |row| {
        row.pinned().floor(0.95).aim(1.2)
    });
    map_and_logger(suite, ("4 threads beside busy ones", 4), |row| {
        row.beside_busy_threads().floor(0.9).aim(1.1)
    });
    for threads in [2, 8] {
        let row = suite.row(format!("Mutex on each of 48 maps, {threads} threads"));
        mutexes!(row.program().floor(0.95).aim(1.2), shards, threads);
    }
    let row = suite.row("Mutex, CPU per hold when the holder sleeps");
    mutexes!(
        row.program().floor(0.8).aim(1.0).length(2.0),
        sleeping_holder
    );
    let row = suite.row("Mutex on each of a million records, 2 threads");
    mutexes!(row.program().aim(1.0), records);
}

/// Adds the rows of one setting: a map and a logger, each with and without work between holds.
fn map_and_logger(
    suite: &mut Suite,
    (who, threads): (&str, usize),
    set_up: fn(&mut Row) -> &mut Row,
) {
    for (between, note) in [(0, ""), (200, ", 200 ns between")] {
        let row = suite.row(format!("Mutex around a map, {who}{note}"));
        mutexes!(set_up(row).program(), map, threads, between)
            .also("no lock", move |t| map_without_lock(t, threads, between));
        let row = suite.row(format!("Mutex as a logger, {who}{note}"));
        mutexes!(set_up(row).program(), logger, threads, between)
            .also("no lock", move |t| logger_without_lock(t, threads, between));
    }
}

fn mutex(suite: &mut Suite) {
    mutexes!(
        suite
            .row("Mutex, 1 thread, empty section")
            .floor(1.5)
            .aim(1.9),
        counter,
        1
    );
    for threads in [2, 8, 32] {
        let row = suite.row(format!("Mutex, {threads} threads, empty section"));
        mutexes!(row.floor(0.9), counter, threads);
    }
    for threads in [2, 8] {
        let row = suite.row(format!(
            "Mutex, {threads} threads, empty section, 100 ns between"
        ));
        mutexes!(row.floor(0.9).aim(1.05), work_between, threads);
    }
    let row = suite.row("Mutex, worst wait beside a 50 us holder");
    row.floor(2.0).aim_under(Duration::from_millis(1));
    mutexes!(row.length(1.5), worst_wait);
}

/// std and usync promise a waiter nothing, so they are only shown.
fn shares(suite: &mut Suite) {
    for (between, note) in [(0, ""), (200, ", 200 ns between")] {
        suite
            .row(format!(
                "Mutex, largest share to smallest, 4 threads a CPU{note}"
            ))
            .floor(1.0)
            .length(2.0)
            .ours(move |t| unevenness::<locks::Mutex<_>>(t, between))
            .peer("parking_lot 0.13", move |t| {
                unevenness::<parking_lot::Mutex<_>>(t, between)
            })
            .also("std", move |t| {
                unevenness::<std::sync::Mutex<_>>(t, between)
            })
            .also("usync", move |t| unevenness::<usync::Mutex<_>>(t, between));
    }
}

fn hash_map_cache(suite: &mut Suite) {
    // Mostly short sections, though the rare long one takes most of the time.
    const MIXED: &[u64] = &[100, 100, 100, 100, 100, 100, 100, 1_000, 1_000, 10_000];
    for (name, sections) in [
        ("0.1 us", &[100][..]),
        ("1 us", &[1_000]),
        ("10 us", &[10_000]),
        ("0.1 to 10 us", MIXED),
    ] {
        let row = suite.row(format!("HashMap cache, 8 threads, {name}"));
        mutexes!(row.floor(0.95), cache, sections);
    }
}

fn reentrant_lock(suite: &mut Suite) {
    for (name, threads, floor) in [("1 thread", 1, 1.4), ("8 threads", 8, 0.9)] {
        suite
            .row(format!("ReentrantLock, {name}, empty section"))
            .floor(floor)
            .aim(2.0)
            .ours(move |t| counter::<locks::ReentrantLock<_>>(t, threads))
            .peer("parking_lot 0.13", move |t| {
                counter::<ReentrantCell<_>>(t, threads)
            })
            .peer("parking_lot 0.12", move |t| {
                counter::<ReentrantCell012<_>>(t, threads)
            });
    }
}

fn fair_mutex(suite: &mut Suite) {
    fn row(suite: &mut Suite, threads: usize) -> &mut Row {
        suite
            .row(format!("FairMutex, {threads} threads, 100 ns inside"))
            .ours(move |t| work_inside::<locks::FairMutex<_>>(t, threads))
            .peer("parking_lot 0.13", move |t| {
                work_inside::<parking_lot::FairMutex<_>>(t, threads)
            })
            .peer("parking_lot 0.12", move |t| {
                work_inside::<parking_lot_012::FairMutex<_>>(t, threads)
            })
    }
    row(suite, 2).floor(0.5).aim(1.0);
    row(suite, 8);
}

fn condvar(suite: &mut Suite) {
    fn row<'a>(suite: &'a mut Suite, name: &str) -> &'a mut Row {
        suite
            .row(format!("Condvar ping-pong, {name}"))
            .ours(ping_pong::<OurMonitor>)
            .peer("std", ping_pong::<StdMonitor>)
            .peer("parking_lot 0.13", ping_pong::<ParkingLotMonitor>)
            .peer("parking_lot 0.12", ping_pong::<ParkingLot012Monitor>)
            .peer("usync", ping_pong::<UsyncMonitor>)
    }
    row(suite, "2 threads").floor(1.0).aim(5.0);
    row(suite, "pinned").program().pinned().floor(2.0).aim(10.0);
    // Spinning cannot help on one CPU, and may cost at most half as much again as std, which parks.
    suite
        .row("Condvar ping-pong, on one CPU")
        .one_cpu()
        .floor(0.67)
        .ours(ping_pong::<OurMonitor>)
        .peer("std", ping_pong::<StdMonitor>)
        .also("parking_lot 0.13", ping_pong::<ParkingLotMonitor>);
}

/// The cost must not grow with the queue: the aim is parity, and the floor leaves room for noise.
fn cancellation(suite: &mut Suite) {
    for (name, workload) in [
        (
            "Interrupt mid-queue",
            cancel::interrupt as fn(&Trial, usize) -> Sample,
        ),
        ("Timeout at the tail", cancel::timeout),
    ] {
        suite
            .row(format!("{name}, 1,000 queued against 100"))
            .floor(0.8)
            .aim(1.0)
            .length(0.5)
            .case("1,000 queued", move |t| workload(t, 1000))
            .peer("100 queued", move |t| workload(t, 100));
    }
}
