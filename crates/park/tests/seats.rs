//! Seats go to living threads, lowest first.

#![cfg(not(aqs_loom))]

use std::sync::Barrier;
use std::thread;

use park::internal::seat;
use support::*;

/// Leases a seat for the calling thread, and gives its number.
fn lease() -> Option<usize> {
    let row = seat::lease_row()?;
    assert!(std::ptr::eq(row, seat::own_row()));
    (seat::rows_ever_leased().iter()).position(|leased| std::ptr::eq(leased, row))
}

fn seat_of_a_new_thread() -> Option<usize> {
    thread::spawn(lease).join().unwrap()
}

#[test]
fn seat_is_kept_for_life_and_then_goes_to_the_next_thread() {
    in_own_process(|| {
        assert!(seat::own_row().is_nobodys());
        assert_eq!([lease(), lease()], [Some(0); 2]);
        // A handle that outlives its thread keeps the record, but not the seat.
        let ended: Vec<_> = (0..100)
            .map(|_| thread::spawn(|| (lease(), park::current())).join().unwrap())
            .collect();
        assert!(ended.iter().all(|(seat, _)| *seat == Some(1)));
        assert_eq!(seat::rows_ever_leased().len(), 2);
    });
}

#[test]
fn living_threads_have_different_seats_with_no_gap() {
    const THREADS: usize = 100;
    in_own_process(|| {
        let all_asked = Barrier::new(THREADS);
        let ask = || (lease(), all_asked.wait()).0;
        let mut seats: Vec<usize> = thread::scope(|scope| {
            let threads: Vec<_> = (0..THREADS).map(|_| scope.spawn(ask)).collect();
            let seats = threads.into_iter().map(|thread| thread.join().unwrap());
            seats.flatten().collect()
        });
        seats.sort_unstable();
        let cpus = thread::available_parallelism().unwrap().get();
        assert!(seats.len() >= cpus.clamp(32, THREADS));
        assert!(seats.iter().copied().eq(0..seats.len()));
        assert_eq!(seat_of_a_new_thread(), Some(0));
    });
}

#[cfg(target_os = "linux")]
#[test]
fn destructor_that_runs_after_the_exit_hook_has_no_seat() {
    use std::ffi::c_void;
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::Relaxed;

    static HAD_NONE: AtomicBool = AtomicBool::new(false);
    extern "C" fn late(_: *mut c_void) {
        HAD_NONE.store(seat::own_row().is_nobodys() && lease().is_none(), Relaxed);
    }
    in_own_process(|| {
        let set_up = || {
            assert_eq!(lease(), Some(0));
            let mut key = 0;
            // SAFETY: `key` is writable. Being newer than this crate's, it is destroyed later.
            unsafe {
                assert_eq!(libc::pthread_key_create(&raw mut key, Some(late)), 0);
                libc::pthread_setspecific(key, std::ptr::dangling());
            }
        };
        thread::spawn(set_up).join().unwrap();
        assert!(HAD_NONE.load(Relaxed));
        assert_eq!(seat_of_a_new_thread(), Some(0));
    });
}

#[cfg(all(target_os = "linux", any(target_arch = "x86", target_arch = "x86_64")))]
#[test]
fn forked_child_keeps_its_own_seat_and_frees_the_others() {
    in_own_process(|| {
        let step = Barrier::new(2);
        thread::scope(|scope| {
            scope.spawn(|| (lease(), step.wait(), step.wait()));
            step.wait();
            assert_eq!(lease(), Some(1));
            let mut status = 0;
            // SAFETY: the child only leases seats and starts a thread, and then exits.
            unsafe {
                let child = libc::fork();
                if child == 0 {
                    let kept = !seat::own_row().is_nobodys();
                    let seats = [seat_of_a_new_thread(), lease()];
                    libc::_exit(i32::from(!kept || seats != [Some(0), Some(1)]));
                }
                assert_eq!(libc::waitpid(child, &raw mut status, 0), child);
            }
            step.wait();
            assert_eq!(status, 0);
        });
    });
}
