//! Values that pass in batches, between two tasks and between two threads.

use std::thread;

use aqs_benches::{Sample, Suite, Trial};

use crate::ends::{Channel, Kanal, Ours, Tokio};
use crate::{RUNTIME, sum_below};

const CAPACITY: usize = 1024;
const BATCH: usize = 64;

pub fn rows(suite: &mut Suite) {
    for (name, in_batches) in [("both ends", true), ("the receiver", false)] {
        suite
            .row(format!("Batches of {BATCH} at {name}, task to task"))
            .floor(1.0)
            .aim(2.0)
            .ours(move |t| between_tasks::<Ours>(t, in_batches))
            .peer("tokio", move |t| between_tasks::<Tokio>(t, in_batches))
            .peer("kanal", move |t| between_tasks::<Kanal>(t, in_batches));
        suite
            .row(format!("Batches of {BATCH} at {name}, thread to thread"))
            .floor(1.0)
            .aim(2.0)
            .ours(move |t| between_threads::<Ours>(t, in_batches))
            .peer("tokio", move |t| between_threads::<Tokio>(t, in_batches))
            .peer("kanal", move |t| between_threads::<Kanal>(t, in_batches));
    }
}

/// The best that a channel can do with a batch. A receive appends at least one value to `out`.
trait Batched: Channel {
    fn send_many(sender: &Self::Sender, values: &mut Vec<u64>) -> impl Future<Output = ()> + Send {
        async move {
            for value in values.drain(..) {
                Self::send(sender, value).await;
            }
        }
    }

    fn receive_many(
        from: &mut Self::Receiver,
        out: &mut Vec<u64>,
    ) -> impl Future<Output = ()> + Send;

    fn send_many_blocking(sender: &Self::Sender, values: &mut Vec<u64>) {
        Self::send_all(sender.clone(), values.drain(..));
    }

    fn receive_many_blocking(from: &mut Self::Receiver, out: &mut Vec<u64>);
}

impl Batched for Ours {
    async fn send_many(sender: &Self::Sender, values: &mut Vec<u64>) {
        sender.send_many_async(values).await.unwrap();
    }

    async fn receive_many(from: &mut Self::Receiver, out: &mut Vec<u64>) {
        from.recv_many_async(out, BATCH).await.unwrap();
    }

    fn send_many_blocking(sender: &Self::Sender, values: &mut Vec<u64>) {
        sender.send_many(values).unwrap();
    }

    fn receive_many_blocking(from: &mut Self::Receiver, out: &mut Vec<u64>) {
        from.recv_many(out, BATCH).unwrap();
    }
}

impl Batched for Tokio {
    async fn send_many(sender: &Self::Sender, values: &mut Vec<u64>) {
        let permits = sender.reserve_many(values.len()).await.unwrap();
        (permits.zip(values.drain(..))).for_each(|(permit, value)| permit.send(value));
    }

    async fn receive_many(from: &mut Self::Receiver, out: &mut Vec<u64>) {
        assert!(from.recv_many(out, BATCH).await > 0);
    }

    fn receive_many_blocking(from: &mut Self::Receiver, out: &mut Vec<u64>) {
        assert!(from.blocking_recv_many(out, BATCH) > 0);
    }
}

/// Its drain has no limit, and does not wait.
impl Batched for Kanal {
    async fn receive_many(from: &mut Self::Receiver, out: &mut Vec<u64>) {
        if from.drain_into(out).unwrap() == 0 {
            out.push(from.recv().await.unwrap());
        }
    }

    fn receive_many_blocking(from: &mut Self::Receiver, out: &mut Vec<u64>) {
        if from.drain_into(out).unwrap() == 0 {
            out.push(from.as_sync().recv().unwrap());
        }
    }
}

/// The numbers below `count`, which is a multiple of a batch, a batch at a time.
fn batches(count: u64) -> impl Iterator<Item = std::ops::Range<u64>> {
    (0..count)
        .step_by(BATCH)
        .map(|from| from..from + BATCH as u64)
}

fn between_tasks<C: Batched>(trial: &Trial, in_batches: bool) -> Sample {
    let count = trial.count().next_multiple_of(BATCH as u64);
    let (sender, mut receiver) = C::new(CAPACITY);
    let same = sender.clone();
    trial.once(count, || {
        RUNTIME.spawn(async move {
            let mut values = Vec::new();
            for batch in batches(count) {
                if in_batches {
                    values.extend(batch);
                    C::send_many(&same, &mut values).await;
                } else {
                    for value in batch {
                        C::send(&same, value).await;
                    }
                }
            }
        });
        let consumer = RUNTIME.spawn(async move {
            let (mut values, mut sum, mut left) = (Vec::new(), 0, count);
            while left > 0 {
                C::receive_many(&mut receiver, &mut values).await;
                left -= values.len() as u64;
                sum += values.drain(..).sum::<u64>();
            }
            sum
        });
        assert_eq!(RUNTIME.block_on(consumer).unwrap(), sum_below(count));
    })
}

fn between_threads<C: Batched>(trial: &Trial, in_batches: bool) -> Sample {
    let count = trial.count().next_multiple_of(BATCH as u64);
    let (sender, mut receiver) = C::new(CAPACITY);
    let produce = || {
        if !in_batches {
            return C::send_all(sender.clone(), 0..count);
        }
        let mut values = Vec::new();
        for batch in batches(count) {
            values.extend(batch);
            C::send_many_blocking(&sender, &mut values);
        }
    };
    trial.once(count, || {
        thread::scope(|scope| {
            scope.spawn(produce);
            let (mut values, mut sum, mut left) = (Vec::new(), 0, count);
            while left > 0 {
                C::receive_many_blocking(&mut receiver, &mut values);
                left -= values.len() as u64;
                sum += values.drain(..).sum::<u64>();
            }
            assert_eq!(sum, sum_below(count));
        });
    })
}
