//! Each kind of blocking queue running flat out, and what an element costs in a long one.

use std::time::Instant;

use aqs_benches::{Row, Sample, Suite, Trial};
use concurrent::{
    ArrayBlockingQueue, DelayQueue, LinkedBlockingQueue, PriorityBlockingQueue, SynchronousQueue,
};

use crate::channels::{Channel, LockedHeap, Ours, crossbeam_channel, flume, kanal};
use crate::flow::Flow;
use crate::memory;

pub fn rows(suite: &mut Suite) {
    for pairs in [1, 4] {
        let row = suite.row(format!("ArrayBlockingQueue of 1,024, {pairs}x{pairs}"));
        row.ours(move |t| stream(t, Ours(ArrayBlockingQueue::new(1024)), pairs));
        channels(row, Some(1024), pairs).also("aqs fair", move |t| {
            stream(t, Ours(ArrayBlockingQueue::fair(1024)), pairs)
        });
    }
    for pairs in [1, 4] {
        let row = suite.row(format!("LinkedBlockingQueue unbounded, {pairs}x{pairs}"));
        row.ours(move |t| stream(t, Ours(LinkedBlockingQueue::unbounded()), pairs));
        channels(row, None, pairs);
    }
    let row = suite.row("SynchronousQueue, 1x1");
    row.ours(|t| stream(t, Ours(SynchronousQueue::new()), 1));
    channels(row, Some(0), 1).also("aqs fair", |t| stream(t, Ours(SynchronousQueue::fair()), 1));

    // A heap's cost depends on its size, so both get the same number of messages.
    suite
        .row("PriorityBlockingQueue, 4x4")
        .floor(1.0)
        .aim(2.0)
        .ours(|t| Flow::new(4, 4).exchange(t, Ours(PriorityBlockingQueue::<u64>::new()), 250_000))
        .peer("parking_lot 0.13", |t| {
            Flow::new(4, 4).exchange(t, LockedHeap::default(), 250_000)
        });

    in_proportion(suite, "LinkedBlockingQueue", |_| {
        Ours(LinkedBlockingQueue::unbounded())
    });
    in_proportion(suite, "ArrayBlockingQueue", |len| {
        Ours(ArrayBlockingQueue::new(len))
    });
    in_proportion(suite, "PriorityBlockingQueue", |_| {
        Ours(PriorityBlockingQueue::new())
    });
    in_proportion(suite, "DelayQueue", |_| Ours(DelayQueue::new()));
}

fn channels(row: &mut Row, capacity: Option<usize>, pairs: usize) -> &mut Row {
    row.floor(0.9)
        .aim(1.5)
        .peer("crossbeam-channel", move |t| {
            stream(t, crossbeam_channel(capacity), pairs)
        })
        .peer("flume", move |t| stream(t, flume(capacity), pairs))
        .peer("kanal", move |t| stream(t, kanal(capacity), pairs))
}

fn stream(trial: &Trial, channel: impl Channel<u64>, pairs: usize) -> Sample {
    Flow::new(pairs, pairs).fill(trial, channel)
}

/// Two rows in which a ratio of 1 says that an element costs the same at either size.
fn in_proportion<C: Channel<u64> + 'static>(suite: &mut Suite, name: &str, make: fn(usize) -> C) {
    for (cost, workload) in [
        ("time", time_each as fn(fn(usize) -> C, u32) -> Sample),
        ("memory", bytes_each),
    ] {
        suite
            .row(format!(
                "{name}, {cost} per element, 10 million queued against 1"
            ))
            .case("10 million", move |_| workload(make, 10_000_000))
            .peer("1 million", move |_| workload(make, 1_000_000));
    }
}

/// Fills a queue on one thread, and empties it.
fn time_each<C: Channel<u64>>(make: fn(usize) -> C, len: u32) -> Sample {
    let start = Instant::now();
    let channel = make(len as usize);
    assert_eq!(
        Flow::new(1, 1).produce(&channel, 0, len.into()),
        Flow::new(1, 1).consume(&channel, len.into())
    );
    Sample::time(start.elapsed() / len)
}

fn bytes_each<C: Channel<u64>>(make: fn(usize) -> C, len: u32) -> Sample {
    let before = memory::held();
    let channel = make(len as usize);
    Flow::new(1, 1).produce(&channel, 0, len.into());
    Sample::bytes(memory::held().wrapping_sub(before) as f64 / f64::from(len))
}
