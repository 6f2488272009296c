//! Selects over a few channels, and over a thousand.

use std::thread;
use std::time::Duration;

use aqs_benches::{Sample, Suite, Trial};

use crate::{between_threads, sum_below};

const PATIENCE: Duration = Duration::from_secs(60);

/// The same workloads for either library. `$done` unwraps what a wait returns.
macro_rules! workloads {
    ($module:ident, $library:path, $select:path, |$outcome:ident| $done:expr) => {
        mod $module {
            use $library::{Select, bounded};
            use $select;

            use super::*;

            macro_rules! done {
                ($wait:expr) => {{
                    let $outcome = $wait;
                    $done
                }};
            }

            /// Four threads send, each on a channel of its own, and one receives from all.
            pub fn receiving(trial: &Trial, capacity: usize, is_timed: bool) -> Sample {
                let ends = [capacity; 4].map(bounded);
                let sends = ends.clone().map(|ends| move |n| ends.0.send(n).unwrap());
                let [a, b, c, d] = ends.each_ref().map(|ends| &ends.1);
                between_threads(trial, sends, || {
                    let received = match is_timed {
                        false => done!(select! {
                            recv(a) -> n => n,
                            recv(b) -> n => n,
                            recv(c) -> n => n,
                            recv(d) -> n => n,
                        }),
                        true => done!(select! {
                            recv(a) -> n => n,
                            recv(b) -> n => n,
                            recv(c) -> n => n,
                            recv(d) -> n => n,
                            default(PATIENCE) => panic!("nothing came"),
                        }),
                    };
                    received.unwrap()
                })
            }

            /// `pairs` threads send on whichever channel has room, and as many receive from any.
            pub fn both_ends(trial: &Trial, capacity: usize, pairs: usize) -> Sample {
                let ([a, b, c, d], each) =
                    ([capacity; 4].map(bounded), trial.count() / pairs as u64);
                trial.batch(2 * pairs, each * pairs as u64, |thread| {
                    for n in 0..each {
                        match thread % 2 {
                            0 => done!(select! {
                                send(a.0, n) -> sent => sent.unwrap(),
                                send(b.0, n) -> sent => sent.unwrap(),
                                send(c.0, n) -> sent => sent.unwrap(),
                                send(d.0, n) -> sent => sent.unwrap(),
                            }),
                            _ => done!(select! {
                                recv(a.1) -> n => assert!(n.is_ok()),
                                recv(b.1) -> n => assert!(n.is_ok()),
                                recv(c.1) -> n => assert!(n.is_ok()),
                                recv(d.1) -> n => assert!(n.is_ok()),
                            }),
                        }
                    }
                })
            }

            /// Four threads select over a thousand channels. The sender waits for each value to be
            /// received if it is `paced`, so that they keep running out.
            pub fn thousand(trial: &Trial, is_paced: bool) -> Sample {
                let (senders, receivers): (Vec<_>, Vec<_>) = (0..1000).map(|_| bounded(4)).unzip();
                let ((done, receipts), count) = (bounded(1), trial.count());
                let consume = || {
                    let (mut select, mut sum) = (Select::new(), 0);
                    receivers.iter().for_each(|end| _ = select.recv(end));
                    loop {
                        let chosen = done!(select.select());
                        let receiver = &receivers[chosen.index()];
                        let Some(n) = chosen.recv(receiver).unwrap() else {
                            return sum;
                        };
                        sum += n;
                        if is_paced {
                            done.send(()).unwrap();
                        }
                    }
                };
                trial.once(count, || {
                    thread::scope(|scope| {
                        let consumers = [(); 4].map(|()| scope.spawn(consume));
                        for n in 0..count {
                            senders[n as usize * 37 % 1000].send(Some(n)).unwrap();
                            if is_paced {
                                receipts.recv().unwrap();
                            }
                        }
                        while !senders.iter().all(|end| end.is_empty()) {
                            thread::yield_now();
                        }
                        senders[..4].iter().for_each(|end| end.send(None).unwrap());
                        let sum: u64 = consumers.map(|one| one.join().unwrap()).iter().sum();
                        assert_eq!(sum, sum_below(count));
                    });
                })
            }
        }
    };
}

workloads!(ours, concurrent::channel, concurrent::select, |outcome| {
    outcome.unwrap()
});
workloads!(
    theirs,
    crossbeam_channel,
    crossbeam_channel::select,
    |outcome| outcome
);

pub fn add(suite: &mut Suite) {
    macro_rules! row {
        ($name:literal, $workload:ident($($argument:expr),*)) => {
            (suite.row(format!($name)).floor(0.9).aim(1.5))
                .ours(move |t| ours::$workload(t, $($argument),*))
                .peer("crossbeam-channel", move |t| theirs::$workload(t, $($argument),*));
        };
    }
    for capacity in [256, 1, 0] {
        row!(
            "select! over 4 channels of {capacity}, receiving",
            receiving(capacity, false)
        );
        row!(
            "select! over 4 channels of {capacity}, sending and receiving",
            both_ends(capacity, 1)
        );
    }
    row!(
        "select! over 4 channels of 256, with a timeout",
        receiving(256, true)
    );
    row!(
        "select! over 4 channels of 16, 4 sending and 4 receiving",
        both_ends(16, 4)
    );
    row!(
        "Select over 1,000 channels on 4 threads, busy",
        thousand(false)
    );
    row!(
        "Select over 1,000 channels on 4 threads, one value at a time",
        thousand(true)
    );
}
