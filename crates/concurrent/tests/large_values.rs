//! Large values fit on a default thread's stack, even in a debug build, which copies them at each call.

#![cfg(not(aqs_loom))]

extern crate support;

use std::time::Instant;

use concurrent::*;
use support::*;

type Large = [u8; 64 << 10];
/// Enough to split a heap into piles, and a linked queue into blocks.
const COUNT: u8 = 70;

/// An overflow ends the process.
fn on_default_stack(test: fn()) {
    let _dog = watchdog();
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(test);
    thread.unwrap().join().unwrap();
}

fn large(n: u8) -> Large {
    [n.wrapping_mul(37); _]
}

fn work(queue: &impl BlockingQueue<Large>) {
    let steps: [&dyn Fn(); _] = [
        &|| assert!(queue.take_for(SHORT).is_err()),
        &|| assert!(queue.put_all((0..COUNT).map(large)).is_ok()),
        &|| assert!(queue.take().is_ok()),
        &|| assert!(queue.peek().is_some()),
        &|| queue.retain(|value| value[0] % 2 == 0),
        &|| assert!(queue.try_put(large(1)).is_ok()),
        &|| assert!(queue.remove(&large(1)).is_some()),
        &|| assert_eq!(queue.to_vec().len(), queue.len()),
        &|| assert_eq!(queue.drain_to(&mut Vec::new(), 3), 3),
        &|| assert_eq!(queue.iter().take(2).count(), 2),
        &|| queue.clear(),
    ];
    steps.iter().for_each(|step| step());
}

#[test]
fn priority_queue_takes_large_values() {
    on_default_stack(|| work(&PriorityBlockingQueue::new()));
}

#[test]
fn delay_queue_takes_large_values() {
    on_default_stack(|| {
        work(&DelayQueue::new());
        assert_eq!(
            DelayQueue::from_iter((0..COUNT).map(|n| (large(n), Instant::now()))).len(),
            COUNT.into()
        );
    });
}

#[test]
fn concurrent_linked_queue_takes_large_values() {
    on_default_stack(|| {
        let queue = ConcurrentLinkedQueue::from_iter((0..COUNT).map(large));
        assert!(queue.peek() == queue.pop() && queue.contains(&large(9)));
        assert_eq!(queue.iter().count(), queue.into_iter().count());
    });
}

#[test]
fn copy_on_write_vec_takes_large_values() {
    on_default_stack(|| {
        let list = CopyOnWriteVec::from_iter((0..3).map(large));
        let steps: [&dyn Fn(); _] = [
            &|| list.push(large(3)),
            &|| assert!(list.insert(0, large(4)).is_ok()),
            &|| assert!(list.set(0, large(5)).is_ok()),
            &|| assert!(list.remove(0).is_some()),
            &|| assert_eq!(list.push_all_absent((0..5).map(large)), 1),
            &|| list.retain(|value| value[0] > 0),
            &|| assert_eq!(list.iter().count(), 4),
        ];
        steps.iter().for_each(|step| step());
    });
}

#[test]
fn pool_takes_large_tasks_and_results() {
    on_default_stack(|| {
        let (pool, value) = (ThreadPool::fixed(1), large(1));
        let handle = pool.submit(move || value).unwrap();
        assert!(handle.join().is_ok_and(|result| result[0] == value[0]));
    });
}
