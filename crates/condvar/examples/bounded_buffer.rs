//! A bounded buffer made of one lock and two conditions.
//!
//! ```text
//! cargo run --example bounded_buffer
//! ```
//!
//! Every wait is interruptible, so an interrupt is all it takes to stop the endless producer.

use std::collections::VecDeque;

use condvar::locks::ReentrantLock;
use condvar::{Condvar, Interrupted, park};

struct Buffer<T> {
    items: ReentrantLock<VecDeque<T>>,
    not_full: Condvar,
    not_empty: Condvar,
}

impl<T> Buffer<T> {
    const CAPACITY: usize = 64;

    fn put(&self, item: T) -> Result<(), Interrupted> {
        let mut items = self.items.lock_interruptibly()?;
        self.not_full
            .wait_while_interruptibly(&mut items, |items| items.len() == Self::CAPACITY)?;
        items.borrow_mut().push_back(item);
        self.not_empty.notify_one();
        Ok(())
    }

    fn take(&self) -> Result<T, Interrupted> {
        let mut items = self.items.lock_interruptibly()?;
        loop {
            if let Some(item) = items.borrow_mut().pop_front() {
                self.not_full.notify_one();
                return Ok(item);
            }
            self.not_empty.wait_interruptibly(&mut items)?;
        }
    }
}

static NUMBERS: Buffer<u64> = Buffer {
    items: ReentrantLock::new(VecDeque::new()),
    not_full: Condvar::new(),
    not_empty: Condvar::new(),
};

fn main() -> Result<(), Interrupted> {
    let producer = park::spawn(|| (1..).try_for_each(|number| NUMBERS.put(number)));
    let sum = (0..1000).map(|_| NUMBERS.take()).sum::<Result<u64, _>>()?;
    producer.thread().interrupt();
    assert_eq!(producer.join().unwrap(), Err(Interrupted));
    println!("the first 1000 numbers add up to {sum}");
    Ok(())
}
