//! A `Mutex` inside a replacement for `malloc` itself, which `System` and the C library call.

#![cfg(all(target_os = "linux", target_env = "gnu", not(aqs_loom)))]

extern crate support;

use std::cell::Cell;
use std::ffi::c_void;
use std::sync::Barrier;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use locks::{Lock, Mutex};
use support::*;

static HEAP: Mutex<()> = Mutex::new(());
/// While this is clear the lock is left alone, so that a thread can start without meeting it.
static GUARDED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

fn guarded<R>(f: impl FnOnce() -> R) -> R {
    if INSIDE.replace(true) {
        // The lock has called `malloc`, and a panic would too.
        std::process::abort();
    }
    let held = GUARDED.load(SeqCst).then(|| HEAP.lock());
    let result = f();
    drop(held);
    INSIDE.set(false);
    result
}

macro_rules! replace {
    ($($name:ident, $real:ident($($arg:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($arg: $type),*) $(-> $result)? {
            unsafe extern "C" {
                fn $real($($arg: $type),*) $(-> $result)?;
            }
            // SAFETY: the caller's promises are passed on.
            guarded(|| unsafe { $real($($arg),*) })
        }
    )*};
}

replace! {
    malloc, __libc_malloc(size: usize) -> *mut c_void;
    calloc, __libc_calloc(count: usize, size: usize) -> *mut c_void;
    realloc, __libc_realloc(block: *mut c_void, size: usize) -> *mut c_void;
    free, __libc_free(block: *mut c_void);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn posix_memalign(block: &mut *mut c_void, align: usize, size: usize) -> i32 {
    unsafe extern "C" {
        safe fn __libc_memalign(align: usize, size: usize) -> *mut c_void;
    }
    *block = guarded(|| __libc_memalign(align, size));
    if block.is_null() { libc::ENOMEM } else { 0 }
}

#[test]
fn first_wait_of_many_threads_can_be_inside_malloc() {
    /// More than the first chunk of records holds.
    const CROWD: usize = 80;
    let _dog = watchdog();
    let [started, locked] = [(); 2].map(|()| Barrier::new(CROWD + 1));
    thread::scope(|scope| {
        for _ in 0..CROWD {
            scope.spawn(|| {
                started.wait();
                locked.wait();
                drop(std::hint::black_box(Box::new(1)));
            });
        }
        started.wait();
        let held = HEAP.lock();
        GUARDED.store(true, SeqCst);
        locked.wait();
        until(|| HEAP.waiters().len() >= CROWD);
        drop(held);
    });
    // Threads also start and end under the lock.
    let churn = || (0..200).for_each(|n| drop(std::hint::black_box(vec![0_u8; n])));
    for _ in 0..20 {
        let threads = [(); 4].map(|()| park::spawn(churn));
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
    }
}
