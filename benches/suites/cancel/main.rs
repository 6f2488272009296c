//! Cancel tokens, their deadlines, and I/O that can be cancelled.

mod sockets;

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use aqs_benches::{Rng, Sample, Suite, Trial};
use park::CancelToken;
use tokio_util::sync::CancellationToken;

const PENDING: usize = 100_000;

/// Each request makes a child of one root, looks at it, and drops it.
fn children<T: Default + Sync>(trial: &Trial, request: impl Fn(&T) -> bool + Sync) -> Sample {
    let root = trial.place(T::default());
    trial.threads(2, |worker| _ = worker.repeat(|| assert!(!request(&root))))
}

/// From one to two minutes, so that none passes.
fn timeout(rng: &mut Rng) -> Duration {
    Duration::from_millis(60_000 + u64::from(rng.below(60_000)))
}

/// Each request sets a deadline, and finishes before it.
fn deadlines<D>(trial: &Trial, keep: impl Fn(Duration) -> D, pass: impl Fn(Duration)) -> Sample {
    let mut rng = Rng::new(1);
    let _pending = Vec::from_iter((0..PENDING).map(|_| keep(timeout(&mut rng))));
    let count = trial.count();
    trial.once(count, || (0..count).for_each(|_| pass(timeout(&mut rng))))
}

/// A sleep has a deadline only once it has been polled.
fn sleeps<F: Future>(trial: &Trial, sleep: impl Fn(Duration) -> F) -> Sample {
    let poll = |sleep: std::pin::Pin<&mut F>| {
        assert!(
            sleep
                .poll(&mut Context::from_waker(Waker::noop()))
                .is_pending()
        );
    };
    let keep = |timeout| {
        let mut sleep = Box::pin(sleep(timeout));
        poll(sleep.as_mut());
        sleep
    };
    deadlines(trial, keep, |timeout| poll(pin!(sleep(timeout))))
}

fn tokio_sleeps(trial: &Trial) -> Sample {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_time()
        .build()
        .unwrap();
    let _inside = runtime.enter();
    sleeps(trial, tokio::time::sleep)
}

fn token_deadlines(trial: &Trial) -> Sample {
    let root = CancelToken::new();
    let keep = |timeout| {
        let request = root.child();
        request.cancel_after(timeout);
        request
    };
    deadlines(trial, keep, |timeout| drop(keep(timeout)))
}

fn main() {
    let mut suite = Suite::new("cancel");
    sockets::rows(&mut suite);
    suite
        .row("A child token for each request, 2 threads")
        .floor(0.9)
        .aim(2.0)
        .ours(|trial| {
            children(trial, |root: &CancelToken| {
                black_box(root.child()).is_cancelled()
            })
        })
        .peer("tokio-util", |trial| {
            children(trial, |root: &CancellationToken| {
                black_box(root.child_token()).is_cancelled()
            })
        });
    suite
        .row("Setting and dropping a sleep, 100,000 pending")
        .floor(0.7)
        .aim(1.0)
        .ours(|trial| sleeps(trial, park::sleep_async))
        .peer("tokio", tokio_sleeps);
    suite
        .row("Making and dropping a token with a deadline, 100,000 pending")
        .floor(0.7)
        .aim(1.0)
        .ours(token_deadlines)
        .peer("tokio", tokio_sleeps);
    suite.run();
}
