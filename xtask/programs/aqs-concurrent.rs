//! A user of `aqs-concurrent` alone: a pool's task adds up what arrives on a queue.

use std::sync::Arc;

use concurrent::{ArrayBlockingQueue, BlockingQueue, LongAdder, ThreadPool};

static TOTAL: LongAdder = LongAdder::new();

fn main() {
    let pool = ThreadPool::fixed(2);
    let queue = Arc::new(ArrayBlockingQueue::new(4));
    let numbers = Arc::clone(&queue);
    let task = pool.submit(move || {
        for _ in 0..100 {
            TOTAL.add(numbers.take().unwrap());
        }
    });
    let task = task.unwrap();
    for number in 1..=100 {
        queue.put(number).unwrap();
    }
    task.join().unwrap();
    assert_eq!(TOTAL.sum(), 5050);
}
