//! Recording inside the allocator, during a report, across a fork, and with no room left.

use std::alloc::{GlobalAlloc, Layout};
use std::hint::black_box;
use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use park::Wait;
use support::memory::{self, Accounted};

use crate::*;

/// Takes one of our locks, once a test has asked for that.
struct Guarded;

#[global_allocator]
static ALLOCATOR: Guarded = Guarded;
static IS_GUARDED: AtomicBool = AtomicBool::new(false);
static HEAP: Mutex<()> = Mutex::new(());

// SAFETY: `Accounted` does the work.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let _held = IS_GUARDED.load(Relaxed).then(|| HEAP.lock());
        // SAFETY: the caller's promises.
        unsafe { Accounted.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let _held = IS_GUARDED.load(Relaxed).then(|| HEAP.lock());
        // SAFETY: the caller's promises.
        unsafe { Accounted.dealloc(block, layout) }
    }
}

/// Runs `test` while other threads repeat the `chores`.
fn amid(chores: &[&(dyn Fn() + Sync)], test: impl FnOnce()) {
    struct End<'a>(&'a AtomicBool);

    impl Drop for End<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }

    let done = &AtomicBool::new(false);
    thread::scope(|scope| {
        let _end = End(done);
        for chore in chores {
            scope.spawn(move || {
                while !done.load(Relaxed) {
                    chore();
                }
            });
        }
        test();
    });
}

fn hold_briefly(lock: &Mutex<()>) {
    let _held = lock.lock();
    thread::sleep(Duration::from_micros(20));
}

#[test]
fn recording_never_allocates() {
    recording(|| {
        let without_allocating = |f: &mut dyn FnMut()| {
            let before = memory::calls();
            f();
            assert_eq!(memory::calls(), before);
        };
        let lock = Mutex::new(());
        for _ in 0..HOLDS {
            let mut held = Some(lock.lock());
            let wait = || without_allocating(&mut || planted_waiter(&lock));
            stall(SHORT, wait, || {
                without_allocating(&mut || drop(held.take()))
            });
        }
        assert!(time_in(&folded(), "holding", &[]) >= SHORT);
    });
}

#[test]
fn a_lock_in_the_allocator_is_profiled_while_reports_allocate() {
    recording(|| {
        IS_GUARDED.store(true, Relaxed);
        let allocate = || drop(black_box(Box::new(1)));
        let hog = || {
            hold_briefly(&HEAP);
            thread::sleep(SHORT);
        };
        amid(&[&allocate, &hog], || {
            until(|| !time_in(&folded(), "waiting", &["alloc"]).is_zero());
        });
    });
}

#[test]
fn reports_and_resets_go_on_beside_recording() {
    recording(|| {
        let lock = Mutex::new(());
        let (contend, report) = (|| hold_briefly(&lock), || drop(folded()));
        amid(&[&contend, &contend, &report], || {
            for _ in 0..3 {
                profile::reset();
                until(|| !time_in(&folded(), "holding", &["hold_briefly"]).is_zero());
                let earlier = profile::snapshot().total_wait();
                until(|| profile::snapshot().total_wait() > earlier);
            }
        });
    });
}

#[test]
fn a_writer_may_itself_wait_for_a_lock_and_its_error_is_returned() {
    struct Awkward;

    impl Write for Awkward {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            planted_holder();
            Err(io::ErrorKind::StorageFull.into())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    recording(|| {
        planted_holder();
        let profile = profile::snapshot();
        for written in [profile.write_folded(Awkward), profile.write_pprof(Awkward)] {
            assert_eq!(written.unwrap_err().kind(), io::ErrorKind::StorageFull);
        }
    });
}

/// Calls `leaf` from a stack that is different for each `path`.
#[inline(never)]
#[allow(
    clippy::if_same_then_else,
    reason = "the calls differ in their addresses"
)]
fn descend(path: u32, leaf: &dyn Fn()) {
    if path == 1 {
        leaf();
    } else if path.is_multiple_of(2) {
        descend(path / 2, leaf);
        black_box(0);
    } else {
        descend(path / 2, leaf);
        black_box(1);
    }
}

#[test]
fn samples_that_do_not_fit_are_counted_until_a_reset() {
    recording(|| {
        let (event, own) = (
            aqs::Event::new(),
            support::policies::drained(aqs::Fairness::Fair),
        );
        let wait = Wait::timeout(Duration::from_micros(30));
        let is_full = || profile::snapshot().to_string().contains("did not fit");
        for path in 1.. {
            descend(path, &|| {
                event.wait_with(wait, || None::<()>).unwrap_err();
                own.acquire_with(1, wait).unwrap_err();
            });
            if path >= 1100 && path % 100 == 0 && is_full() {
                break;
            }
        }
        let text = folded();
        assert!(text.contains("no room"));
        assert_eq!(
            time_in(&text, "waiting", &[]),
            profile::snapshot().total_wait()
        );
        profile::reset();
        planted_holder();
        assert!(!is_full() && folded().contains("planted_waiter"));
    });
}

#[cfg(target_os = "linux")]
pub mod fork {
    use super::*;

    /// Runs `f` in a forked child, which must succeed.
    pub fn in_child(f: impl FnOnce()) {
        // SAFETY: the child runs `f` and exits, and the parent waits for it.
        unsafe {
            let child = libc::fork();
            if child == 0 {
                libc::alarm(600);
                let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(f));
                libc::_exit(outcome.is_err().into());
            }
            let mut status = -1;
            assert_eq!(
                (libc::waitpid(child, &raw mut status, 0), status),
                (child, 0)
            );
        }
    }

    /// The child starts no thread, since one that vanished may have held a lock of std's for that.
    #[test]
    fn a_child_forked_amid_recording_and_reports_records_and_reports() {
        recording(|| {
            let lock = Mutex::new(());
            let contend = || hold_briefly(&lock);
            let report = || drop(profile::snapshot());
            let test = || {
                profile::reset();
                let (permits, task) = (concurrent::Semaphore::new(0), support::task::Task::new());
                let waiter = task.start(permits.acquire_async(1));
                thread::sleep(SHORT);
                permits.release(1);
                drop(task.finish(waiter));
                assert!(time_in(&folded(), "holding", &["Semaphore"]) >= SHORT);
            };
            planted_holder();
            report();
            amid(&[&contend, &contend, &report, &profile::reset], || {
                (0..10).for_each(|_| in_child(test));
            });
        });
    }
}
