//! The rows that are shaped like programs: small queues, real elements, light load, busy machines.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use aqs_benches::{Row, Sample, Suite, Trial};
use concurrent::{ArrayBlockingQueue, LinkedBlockingQueue, SynchronousQueue};

use crate::channels::{Channel, Monitor, Ours, crossbeam_channel, crossfire, flume, kanal};
use crate::flow::{Flow, Message};

/// Adds the array queue and its peers to `$row`, each passed to `$workload` with the trial.
macro_rules! bounded {
    ($row:expr, $capacity:expr, $workload:expr) => {{
        let capacity = $capacity;
        $row.program()
            .ours(move |t| $workload(t, Ours(ArrayBlockingQueue::new(capacity))))
            .peer("crossbeam-channel", move |t| {
                $workload(t, crossbeam_channel(Some(capacity)))
            })
            .peer("flume", move |t| $workload(t, flume(Some(capacity))))
            .peer("kanal", move |t| $workload(t, kanal(Some(capacity))))
            .peer("crossfire", move |t| $workload(t, crossfire(capacity)))
    }};
}

pub fn rows(suite: &mut Suite) {
    let (pair, crowd, funnel) = (Flow::new(1, 1), Flow::new(4, 4), Flow::new(8, 1));
    for (flow, floor) in [(pair, 1.0), (crowd, 1.0), (funnel, 1.0)] {
        array::<u64>(suite, 1000, flow, "").floor(floor).aim(2.0);
    }
    array::<u64>(suite, 16, pair, "").floor(0.9).aim(1.2);
    array::<u64>(suite, 16, crowd, "").floor(0.9).aim(1.2);
    array::<u64>(suite, 16, pair, ", pinned")
        .pinned()
        .floor(0.9)
        .aim(1.2);
    array::<u64>(suite, 16, pair.working(200), "")
        .floor(0.9)
        .aim(1.2);
    array::<u64>(suite, 1, pair, "").floor(0.75).aim(1.0);
    array::<u64>(suite, 1, pair, ", pinned")
        .pinned()
        .floor(0.75)
        .aim(1.0);
    array::<String>(suite, 256, pair, ", Strings")
        .floor(0.9)
        .aim(1.2);
    array::<String>(suite, 1000, crowd, ", Strings")
        .floor(0.9)
        .aim(1.3);
    array::<[u64; 128]>(suite, 256, pair, ", 1 KiB values")
        .floor(0.9)
        .aim(1.2);
    for capacity in [1000, 16] {
        let row = array::<u64>(suite, capacity, pair, ", beside busy threads");
        row.beside_busy_threads().floor(0.9).aim(2.0);
    }
    let row = suite.row("ArrayBlockingQueue, CPU per element at a trickle");
    bounded!(row.floor(0.8).aim(1.0).length(2.0), 1000, trickle);
    round_trips(suite);
}

fn array<'a, M: Message>(
    suite: &'a mut Suite,
    capacity: usize,
    flow: Flow,
    note: &str,
) -> &'a mut Row {
    let row = suite.row(format!("ArrayBlockingQueue of {capacity}, {flow}{note}"));
    bounded!(row, capacity, |t, channel| flow.fill::<M>(t, channel))
}

/// One element comes every 300 us or so. The cost is both threads' CPU time.
fn trickle(trial: &Trial, channel: impl Channel<u64>) -> Sample {
    const GAP: Duration = Duration::from_micros(250);
    let elements = trial.duration().div_duration_f64(GAP) as u64;
    let sample = trial.batch(2, elements, |index| {
        for element in 0..elements {
            if index == 0 {
                thread::sleep(GAP);
                channel.send(element);
            } else {
                assert_eq!(channel.receive(), element);
            }
        }
    });
    sample.by_cpu_time()
}

fn round_trips(suite: &mut Suite) {
    suite
        .row("SynchronousQueue ping-pong, pinned")
        .pinned()
        .floor(0.9)
        .ours(|t| ping_pong(t, || Ours(SynchronousQueue::new())))
        .peer("crossbeam-channel", |t| {
            ping_pong(t, || crossbeam_channel(Some(0)))
        })
        .peer("kanal", |t| ping_pong(t, || kanal(Some(0))));
    suite
        .row("Time for a rare request and its reply, pinned beside busy threads")
        .pinned()
        .beside_busy_threads()
        .floor(0.5)
        .aim(1.0)
        .ours(|t| rare_requests(t, || Ours(LinkedBlockingQueue::unbounded())))
        .peer("std", |t| rare_requests(t, Monitor::default));
}

/// Makes `requests` round trips to a thread that echoes. `each` is given one to run.
fn converse<C: Channel<u64>>(
    trial: &Trial,
    make: fn() -> C,
    requests: u64,
    each: impl Fn(&dyn Fn()) + Sync,
) -> Sample {
    let (there, back) = (trial.place(make()), trial.place(make()));
    trial.batch(2, requests, |index| {
        for request in 0..requests {
            if index == 0 {
                each(&|| {
                    there.send(request);
                    assert_eq!(back.receive(), request);
                });
            } else {
                back.send(black_box(there.receive()));
            }
        }
    })
}

fn ping_pong<C: Channel<u64>>(trial: &Trial, make: fn() -> C) -> Sample {
    converse(trial, make, trial.count(), |round_trip| round_trip())
}

/// The mean time of a round trip, when one is made every few milliseconds.
fn rare_requests<C: Channel<u64>>(trial: &Trial, make: fn() -> C) -> Sample {
    const GAP: Duration = Duration::from_millis(5);
    let requests = trial.duration().div_duration_f64(GAP).ceil() as u64;
    let nanos = AtomicU64::new(0);
    let _ = converse(trial, make, requests, |round_trip| {
        thread::sleep(GAP);
        let start = Instant::now();
        round_trip();
        nanos.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
    });
    Sample::time(Duration::from_nanos(nanos.into_inner() / requests))
}
