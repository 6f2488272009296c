//! `ConcurrentLinkedQueue` against crossbeam's `SegQueue`, and against itself at ten times the length.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use aqs_benches::{Sample, Suite, Trial};
use concurrent::ConcurrentLinkedQueue;
use crossbeam_queue::SegQueue;

type Ours = ConcurrentLinkedQueue<u64>;

trait Queue: Default + Sync {
    fn push(&self, value: u64);
    fn pop(&self) -> Option<u64>;
}

macro_rules! queues {
    ($($queue:ty),*) => {$(
        impl Queue for $queue {
            #[inline]
            fn push(&self, value: u64) {
                self.push(value);
            }

            #[inline]
            fn pop(&self) -> Option<u64> {
                self.pop()
            }
        }
    )*};
}

queues!(Ours, SegQueue<u64>);

thread_local! {
    /// The bytes that this thread has allocated, less those it has freed.
    static HELD: Cell<isize> = const { Cell::new(0) };
}

struct Weighing;

#[global_allocator]
static HEAP: Weighing = Weighing;

// SAFETY: every call is passed on to `System` unchanged.
unsafe impl GlobalAlloc for Weighing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get() + layout.size().cast_signed());
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size().cast_signed());
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Passes a fixed number of messages from `pairs` producers to as many consumers, which yield
/// when they find nothing.
fn relay<Q: Queue>(trial: &Trial, pairs: usize) -> Sample {
    let queue = &*trial.place(Q::default());
    let each = trial.count() / pairs as u64;
    let (producing, received) = (AtomicUsize::new(pairs), AtomicU64::new(0));
    let sample = trial.batch(2 * pairs, each * pairs as u64, |index| {
        if index % 2 == 0 {
            (1..=each).for_each(|message| queue.push(message));
            producing.fetch_sub(1, Release);
            return;
        }
        let (mut sum, mut closed) = (0, false);
        loop {
            match queue.pop() {
                Some(message) => sum += message,
                None if closed => break,
                None => {
                    closed = producing.load(Acquire) == 0;
                    std::thread::yield_now();
                }
            }
        }
        received.fetch_add(sum, Relaxed);
    });
    assert_eq!(received.into_inner(), each * (each + 1) / 2 * pairs as u64);
    sample
}

/// Queues `len` elements and then takes them all. An operation is one element.
fn fill_and_drain(trial: &Trial, len: u64) -> Sample {
    let queue = Ours::new();
    trial.once(len, || {
        (0..len).for_each(|element| queue.push(element));
        assert!(std::iter::from_fn(|| queue.pop()).eq(0..len));
    })
}

fn bytes_per_element(len: u64) -> Sample {
    let before = HELD.get();
    let queue = Ours::from_iter(0..len);
    Sample::bytes((HELD.get() - before) as f64 / queue.len() as f64)
}

pub fn rows(suite: &mut Suite) {
    for pairs in [1, 2] {
        suite
            .row(format!("ConcurrentLinkedQueue, {pairs}x{pairs}"))
            .floor(0.8)
            .aim(1.0)
            .ours(move |t| relay::<Ours>(t, pairs))
            .peer("SegQueue", move |t| relay::<SegQueue<u64>>(t, pairs));
    }
    // The cost must not grow with the queue: the aim is parity, and the floor leaves room for noise.
    suite
        .row("ConcurrentLinkedQueue, time per element, 10 million against 1")
        .floor(0.8)
        .aim(1.0)
        .case("10 million", |t| fill_and_drain(t, 10_000_000))
        .peer("1 million", |t| fill_and_drain(t, 1_000_000));
    suite
        .row("ConcurrentLinkedQueue, memory per element, 10 million against 1")
        .floor(0.8)
        .aim(1.0)
        .case("10 million", |_| bytes_per_element(10_000_000))
        .peer("1 million", |_| bytes_per_element(1_000_000));
}
