//! Channels between tasks on tokio's multi-threaded runtime, between tasks and threads, and between
//! threads.

mod batches;
mod ends;
mod select;

use std::sync::{Arc, LazyLock};
use std::thread;

use aqs_benches::{Sample, Suite, Trial};
use concurrent::{ArrayBlockingQueue, BlockingQueue, channel};
use tokio::runtime::{Builder, Runtime};

use ends::*;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Builder::new_multi_thread().build().unwrap());

/// Who sends and who receives.
#[derive(Clone, Copy)]
enum Parties {
    Tasks { senders: u64 },
    ThreadToTask,
    TaskToThread,
}

fn main() {
    let mut suite = Suite::new("channels");
    for capacity in [256, 8] {
        for (name, parties) in [
            ("task to task", Parties::Tasks { senders: 1 }),
            ("8 tasks to 1", Parties::Tasks { senders: 8 }),
            ("thread to task", Parties::ThreadToTask),
            ("task to thread", Parties::TaskToThread),
        ] {
            let (floor, aim) = match parties {
                Parties::Tasks { .. } => (0.8, 1.2),
                _ => (0.9, 2.0),
            };
            suite
                .row(format!("Channel of {capacity}, {name}"))
                .program()
                .floor(floor)
                .aim(aim)
                .ours(move |t| stream::<Ours>(t, capacity, parties))
                .peer("tokio", move |t| stream::<Tokio>(t, capacity, parties))
                .peer("async-channel", move |t| {
                    stream::<AsyncChannel>(t, capacity, parties)
                })
                .peer("flume", move |t| stream::<Flume>(t, capacity, parties))
                .peer("kanal", move |t| stream::<Kanal>(t, capacity, parties))
                .peer("crossfire", move |t| {
                    stream::<Crossfire>(t, capacity, parties)
                });
        }
    }
    batches::rows(&mut suite);
    suite
        .row("Channel of 256, thread to thread, against its queue")
        .floor(0.95)
        .aim(1.0)
        .ours(|t| {
            let (sender, receiver) = channel::bounded(256);
            let send = move |n| sender.send(n).unwrap();
            between_threads(t, [send], move || receiver.recv().unwrap())
        })
        .peer("ArrayBlockingQueue", |t| {
            let queue = Arc::new(ArrayBlockingQueue::new(256));
            let same = Arc::clone(&queue);
            let send = move |n| same.put(n).unwrap();
            between_threads(t, [send], move || queue.take().unwrap())
        });
    suite
        .row("recv_any over 4 channels of 256")
        .floor(0.8)
        .aim(1.2)
        .ours(|t| {
            let ends = [256; 4].map(channel::bounded);
            let sends = ends.clone().map(|ends| move |n| ends.0.send(n).unwrap());
            let receivers = ends.each_ref().map(|ends| &ends.1);
            between_threads(t, sends, || channel::recv_any(&receivers).unwrap().1)
        })
        .peer("crossbeam-channel", |t| {
            let ends = [256; 4].map(crossbeam_channel::bounded);
            let sends = ends.clone().map(|ends| move |n| ends.0.send(n).unwrap());
            let mut select = crossbeam_channel::Select::new();
            ends.iter().for_each(|ends| _ = select.recv(&ends.1));
            between_threads(t, sends, || {
                let ready = select.select();
                let receiver = &ends[ready.index()].1;
                ready.recv(receiver).unwrap()
            })
        });
    select::add(&mut suite);
    suite.run();
}

fn sum_below(count: u64) -> u64 {
    count * count.saturating_sub(1) / 2
}

fn stream<C: Channel>(trial: &Trial, capacity: usize, parties: Parties) -> Sample {
    let senders = match parties {
        Parties::Tasks { senders } => senders,
        _ => 1,
    };
    let (runtime, each) = (&*RUNTIME, trial.count() / senders);
    let (sender, mut receiver) = C::new(capacity);
    trial.once(each * senders, || {
        let thread = matches!(parties, Parties::ThreadToTask).then(|| {
            let sender = sender.clone();
            thread::spawn(move || C::send_all(sender, 0..each))
        });
        for _ in (0..senders).filter(|_| thread.is_none()) {
            let sender = sender.clone();
            runtime.spawn(async move {
                for message in 0..each {
                    C::send(&sender, message).await;
                }
            });
        }
        let sum = match parties {
            Parties::TaskToThread => C::sum(receiver, each),
            _ => {
                let task = runtime.spawn(async move {
                    let mut sum = 0;
                    for _ in 0..each * senders {
                        sum += C::receive(&mut receiver).await;
                    }
                    sum
                });
                runtime.block_on(task).unwrap()
            }
        };
        assert_eq!(sum, senders * sum_below(each));
        thread.map(thread::JoinHandle::join).transpose().unwrap();
    })
}

/// Each of `sends` moves to a thread of its own, and this one receives everything.
fn between_threads<const SENDERS: usize>(
    trial: &Trial,
    sends: [impl Fn(u64) + Send; SENDERS],
    mut receive: impl FnMut() -> u64,
) -> Sample {
    let each = trial.count() / SENDERS as u64;
    let all = each * SENDERS as u64;
    trial.once(all, || {
        thread::scope(|scope| {
            for send in sends {
                scope.spawn(move || (0..each).for_each(send));
            }
            let sum: u64 = (0..all).map(|_| receive()).sum();
            assert_eq!(sum, SENDERS as u64 * sum_below(each));
        });
    })
}
