//! Threads that read a configuration, which one of them changes now and then.

use std::hint::black_box;

use aqs_benches::{Sample, Suite, Trial};

/// The first thread sends after this many reads.
const READS_PER_SEND: u64 = 10_000;

type Config = [u64; 4];

pub fn rows(suite: &mut Suite) {
    for threads in [2, 8] {
        let theirs = move |trial: &Trial| {
            let (sender, receiver) = tokio::sync::watch::channel([0; 4]);
            let send = |config| sender.send(config).unwrap();
            read(trial, threads, send, &receiver, |it| *it.borrow())
        };
        suite
            .row(format!("watch, get on {threads} threads, rare sends"))
            .floor(1.0)
            .aim(3.0)
            .ours(move |trial| {
                let (sender, receiver) = concurrent::watch::channel([0; 4]);
                read(
                    trial,
                    threads,
                    |it| sender.send(it),
                    &receiver,
                    |it| *it.get(),
                )
            })
            .peer("tokio", theirs);
        suite
            .row(format!("watch, peek on {threads} threads, rare sends"))
            .floor(1.0)
            .aim(3.0)
            .ours(move |trial| {
                let (sender, receiver) = concurrent::watch::channel([0; 4]);
                read(
                    trial,
                    threads,
                    |it| sender.send(it),
                    &receiver,
                    |it| *it.peek(),
                )
            })
            .peer("tokio", theirs);
    }
}

fn read<R: Clone + Sync>(
    trial: &Trial,
    threads: usize,
    send: impl Fn(Config) + Sync,
    receiver: &R,
    look: impl Fn(&R) -> Config + Sync,
) -> Sample {
    trial.threads(threads, |worker| {
        let (receiver, mut reads) = (receiver.clone(), 0);
        worker.repeat(|| {
            let config = black_box(look(&receiver));
            assert_eq!(config[0], config[3]);
            reads += 1;
            if worker.index() == 0 && reads % READS_PER_SEND == 0 {
                send([reads; 4]);
            }
        });
    })
}
