//! Many threads at once, on every queue.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use concurrent::{BlockingQueue, PutError, TakeError};

use crate::fixtures::*;
use crate::support::watchdog;

const THREADS: usize = 3;

/// Only untimed calls, so that a lost wake-up is a hang.
#[test]
fn every_element_arrives_once_and_in_its_producers_order() {
    let _dog = watchdog();
    const EACH: usize = 600;
    for kind in each(ALL) {
        let queue = &kind.make(2);
        let received = thread::scope(|scope| {
            for producer in 0..THREADS {
                scope.spawn(move || queue.put_all((0..EACH).map(|n| (n, producer))).unwrap());
            }
            let consumers =
                [(); THREADS].map(|()| scope.spawn(|| Vec::from_iter(queue.iter().take(EACH))));
            consumers.map(|consumer| consumer.join().unwrap())
        });
        for (one, producer) in received
            .iter()
            .flat_map(|one| (0..THREADS).map(move |n| (one, n)))
        {
            assert!(one.iter().filter(|each| each.1 == producer).is_sorted());
        }
        let mut all = received.concat();
        all.sort_unstable();
        assert!(
            all.into_iter()
                .eq((0..EACH * THREADS).map(|n| (n / THREADS, n % THREADS)))
        );
    }
}

fn produce(queue: &Queue<Box<usize>>, next: &AtomicUsize) -> Vec<usize> {
    let mut handed_back = Vec::new();
    loop {
        let n = next.fetch_add(1, Relaxed);
        let outcome = match n % 3 {
            0 => queue.put(Box::new(n)),
            1 => queue.put_for(Box::new(n), Duration::from_micros(20)),
            _ => queue.try_put(Box::new(n)),
        };
        let closed = matches!(outcome, Err(PutError::Closed(_)));
        handed_back.extend(outcome.err().map(|error| *error.into_inner()));
        if closed {
            return handed_back;
        }
        // Keeps an unbounded queue short.
        if n.is_multiple_of(16) {
            thread::yield_now();
        }
    }
}

fn consume(queue: &Queue<Box<usize>>) -> Vec<usize> {
    let mut received = Vec::new();
    for turn in 0.. {
        let taken = match turn % 4 {
            0 => queue.take(),
            1 => queue.take_for(Duration::from_micros(20)),
            2 => queue.try_take(),
            _ => {
                queue.drain_to(&mut received, 2);
                continue;
            }
        };
        if taken == Err(TakeError::Closed) {
            break;
        }
        received.extend(taken);
    }
    received.into_iter().map(|n| *n).collect()
}

#[test]
fn every_element_is_delivered_or_handed_back_once_amid_interrupts_timeouts_and_close() {
    let _dog = watchdog();
    for kind in each(ALL) {
        let (queue, next) = (kind.make(3), Arc::new(AtomicUsize::new(0)));
        let threads = Vec::from_iter((0..2 * THREADS).map(|index| {
            let (queue, next) = (Arc::clone(&queue), Arc::clone(&next));
            park::spawn(move || {
                if index % 2 == 0 {
                    produce(&queue, &next)
                } else {
                    consume(&queue)
                }
            })
        }));
        let mut accounted = Vec::new();
        for victim in threads
            .iter()
            .cycle()
            .take_while(|_| next.load(Relaxed) < 4_000)
        {
            victim.thread().interrupt();
            let mut snapshot = queue.to_vec();
            snapshot.sort_unstable();
            assert!(
                snapshot.is_sorted_by(|a, b| a < b),
                "an element was seen twice"
            );
            accounted.extend(
                queue
                    .extract_if(&mut |n| **n % 5 == 0)
                    .into_iter()
                    .map(|n| *n),
            );
            thread::yield_now();
        }
        queue.close();
        accounted.extend(
            threads
                .into_iter()
                .flat_map(|thread| thread.join().unwrap()),
        );
        accounted.sort_unstable();
        assert!(accounted.into_iter().eq(0..next.load(Relaxed)));
    }
}
