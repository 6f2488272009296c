//! Models of the parker.

#![cfg(aqs_loom)]

use std::sync::Arc;
use std::time::Duration;

use park::Interrupted;
use park::internal::shim::model::{self, Data};

#[test]
fn unpark_wakes_and_publishes() {
    model::check(4, || {
        let data = Arc::new(Data::new(0));
        let shared = Arc::clone(&data);
        let worker = park::spawn(move || {
            park::park();
            shared.get()
        });
        data.set(1);
        worker.thread().unpark();
        assert_eq!(worker.join().unwrap(), 1);
    });
}

#[test]
fn interrupt_ends_a_sleep_and_publishes() {
    model::check(4, || {
        let data = Arc::new(Data::new(0));
        let shared = Arc::clone(&data);
        let worker = park::spawn(move || {
            let slept = park::sleep(Duration::from_secs(1));
            // The sleep must have left the permit for this.
            park::park();
            (slept, shared.get())
        });
        worker.thread().unpark();
        data.set(1);
        worker.thread().interrupt();
        assert_eq!(worker.join().unwrap(), (Err(Interrupted), 1));
    });
}

#[test]
fn interrupt_that_races_a_timeout_is_reported_or_kept() {
    model::check(4, || {
        let worker = park::spawn(|| park::sleep(Duration::from_secs(1)));
        let thread = worker.thread().clone();
        model::expire(&thread);
        thread.interrupt();
        assert_eq!(worker.join().unwrap().is_ok(), thread.is_interrupted());
    });
}

#[test]
fn a_waker_ends_block_on_and_publishes() {
    model::check(3, || {
        let data = Arc::new(Data::new(0));
        let mut waking = None;
        let woken = std::future::poll_fn(|cx| {
            if waking.is_some() {
                return std::task::Poll::Ready(data.get());
            }
            let (data, waker) = (Arc::clone(&data), cx.waker().clone());
            waking = Some(park::spawn(move || {
                data.set(1);
                waker.wake();
            }));
            std::task::Poll::Pending
        });
        assert_eq!(park::block_on(woken), Ok(1));
        waking.unwrap().join().unwrap();
    });
}
