//! A deliberate fault, which `cargo xtask sanitize` requires the sanitizer to catch. With the
//! argument `locked` there is no fault, and it must find none.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

static TOTAL: locks::Mutex<u64> = locks::Mutex::new(0);
/// Puts the two writes in order without synchronizing them.
static WRITTEN: AtomicBool = AtomicBool::new(false);

fn main() {
    let locked = std::env::args().any(|arg| arg == "locked");
    let other = std::thread::spawn(|| {
        *TOTAL.lock() += 1;
        WRITTEN.store(true, Relaxed);
    });
    while !WRITTEN.load(Relaxed) {
        std::thread::yield_now();
    }
    let held = locked.then(|| TOTAL.lock());
    // SAFETY: none unless the lock is held, on purpose.
    unsafe { *TOTAL.data_ptr() += 1 };
    drop(held);
    other.join().unwrap();
}
