//! A user of `aqs-condvar` alone, which brings `locks` with it: waits for another thread.

use std::thread;

use condvar::Condvar;
use condvar::locks::Mutex;

static ANSWER: Mutex<Option<u32>> = Mutex::new(None);
static ANSWERED: Condvar = Condvar::new();

fn main() {
    let mut answer = ANSWER.lock();
    let other = thread::spawn(|| {
        *ANSWER.lock() = Some(42);
        ANSWERED.notify_one()
    });
    while answer.is_none() {
        ANSWERED.wait(&mut answer);
    }
    assert_eq!(*answer, Some(42));
    assert!(other.join().unwrap());
}
