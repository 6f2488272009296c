//! The rules of `CancelToken`.

#![cfg(not(aqs_loom))]

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use park::CancelCause::{Requested, TimedOut};
use park::{Blocker, CancelToken, Interrupted, WaitError, internal};
use support::task::Task;
use support::*;

fn cancelled() -> CancelToken {
    let token = CancelToken::new();
    token.cancel();
    token
}

fn is_stopped() -> bool {
    park::sleep(Duration::ZERO).is_err()
}

/// Parks until the thread is told to stop, where another thread can see that.
fn park_visibly() {
    while !park::interrupted() {
        park::park_on(Blocker::new("test", &()));
    }
}

fn started<T: Send + 'static>(f: impl FnOnce() -> T + Send + 'static) -> park::JoinHandle<T> {
    let thread = park::spawn(f);
    until(|| thread.thread().blocker().is_some());
    thread
}

#[test]
fn types_have_the_auto_traits() {
    fn plain<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
    fn spawnable(_: impl Future<Output = ()> + Send + 'static) {}
    plain::<(
        CancelToken,
        park::CancelHook,
        park::CancelGuard,
        park::Sleep,
    )>();
    spawnable(CancelToken::default().wait_async());
}

#[test]
fn cancel_reaches_descendants_old_and_new_and_no_ancestor() {
    let root = CancelToken::new();
    let (middle, sibling) = (root.child(), root.child());
    let leaf = middle.child().child();
    assert_eq!((leaf.check(), leaf.cause()), (Ok(()), None));
    middle.clone().cancel();
    for token in [&middle, &leaf, &leaf.child()] {
        assert_eq!(
            (token.check(), token.cause()),
            (Err(Interrupted), Some(Requested))
        );
    }
    assert!(!root.is_cancelled() && !sibling.is_cancelled());
}

#[test]
fn first_cause_stays() {
    let parent = CancelToken::new();
    let (early, late) = (parent.child(), parent.child());
    early.cancel();
    parent.cancel_after(Duration::ZERO);
    late.cancel();
    parent.cancel();
    let causes = [&parent, &early, &late].map(|token| token.cause().unwrap());
    assert_eq!(causes, [TimedOut, Requested, TimedOut]);

    let (outer, inner) = (CancelToken::new(), CancelToken::new());
    let both = outer.run(|| inner.run(CancelToken::current));
    inner.cancel_at(Instant::now());
    outer.cancel();
    assert_eq!(both.cause(), Some(TimedOut));
}

#[test]
fn cancelled_token_fails_every_call_and_only_inside_run() {
    let _dog = watchdog();
    cancelled().run(|| {
        for _ in 0..3 {
            assert_eq!(park::sleep(LONG), Err(Interrupted));
            assert!(park::interrupted());
            park::park();
        }
    });
    assert!(!park::interrupted());
    panic_message(|| cancelled().run(|| panic!("unwinds")));
    assert!(!park::interrupted());

    park::current().interrupt();
    cancelled().run(|| ());
    assert!(park::interrupted());
}

#[test]
fn every_token_around_a_thread_wakes_it() {
    let _dog = watchdog();
    for chosen in 0..4 {
        let root = CancelToken::new();
        let tokens = [root.child(), CancelToken::new(), CancelToken::new(), root];
        let [a, b, c, _] = tokens.clone();
        let thread = started(move || a.run(|| b.run(|| c.run(park_visibly))));
        tokens[chosen].cancel();
        thread.join().unwrap();
    }
}

#[test]
fn permit_timeout_and_interrupt_work_under_a_token() {
    let _dog = watchdog();
    let thread = started(|| {
        CancelToken::new().run(|| {
            park::park_on(Blocker::new("test", &()));
            park_visibly();
            let start = Instant::now();
            assert_eq!(park::sleep(SHORT), Ok(()));
            assert!(start.elapsed() >= SHORT);
        });
    });
    thread.thread().unpark();
    thread.thread().interrupt();
    thread.join().unwrap();
}

#[test]
fn shield_hides_outer_tokens_but_not_inner_ones() {
    cancelled().run(|| {
        park::shielded(|| {
            assert!(!is_stopped() && !CancelToken::current().is_cancelled());
            assert!(!CancelToken::new().run(is_stopped));
            assert!(cancelled().run(is_stopped));
        });
        assert!(is_stopped() && CancelToken::new().run(is_stopped));
        assert!(!internal::under(Some(&CancelToken::new()), is_stopped));
        assert!(!elsewhere(is_stopped));
    });
}

#[test]
fn current_outlives_the_run_and_cancels_nothing_above() {
    let token = CancelToken::new();
    token.run(CancelToken::current).cancel();
    assert!(!token.is_cancelled());
    let kept = CancelToken::new().run(|| token.run(CancelToken::current));
    token.cancel();
    assert!(kept.is_cancelled());
}

#[test]
fn flag_is_restored_only_if_it_was_the_flag() {
    for was_set in [true, false] {
        if was_set {
            park::current().interrupt();
        }
        cancelled().run(|| {
            assert!(is_stopped() && !park::current().is_interrupted());
            internal::restore_interrupt();
        });
        assert_eq!(park::interrupted(), was_set);
    }
}

#[test]
fn interrupt_hook_is_called_in_place_of_the_flag() {
    let (me, calls) = (park::current(), Arc::new(AtomicUsize::new(0)));
    let counted = Arc::clone(&calls);
    let hook = move || _ = counted.fetch_add(1, SeqCst);
    assert!(internal::set_interrupt_hook(Some(Arc::new(hook))).is_none());
    me.interrupt();
    assert!(!park::interrupted());
    internal::raise_interrupt_flag(&me);
    assert!(park::interrupted());
    internal::restore_interrupt();
    assert!(internal::take_interrupt_flag());
    assert!(internal::set_interrupt_hook(None).is_some());
    me.interrupt();
    assert_eq!((calls.load(SeqCst), park::interrupted()), (1, true));
}

#[test]
fn waiting_for_a_token_succeeds_even_under_it() {
    let _dog = watchdog();
    let token = CancelToken::new();
    assert_eq!(token.wait_for(SHORT), Err(WaitError::TimedOut));
    assert_eq!(cancelled().run(|| token.wait()), Err(Interrupted));

    let (outer, child) = (token.clone(), token.child());
    let thread = started(move || (outer.run(|| child.wait()), park::interrupted()));
    let task = Task::new();
    let future = task.start(token.child().wait_async());
    token.cancel();
    assert_eq!(thread.join().unwrap(), (Ok(()), false));
    task.finish(future);

    park::current().interrupt();
    assert_eq!(token.run(|| token.wait_until(Instant::now())), Ok(()));
    assert!(park::interrupted());
}

#[test]
fn guard_cancels_unless_disarmed() {
    let token = CancelToken::new();
    token.cancel_on_drop().disarm();
    assert!(!token.is_cancelled());
    panic_message(|| {
        let _guard = token.cancel_on_drop();
        panic!("unwinds");
    });
    assert!(token.is_cancelled());
}

#[test]
fn hooks_run_once_may_use_the_token_and_survive_a_panic() {
    let _dog = watchdog();
    let (token, log) = (CancelToken::new(), Arc::new(Mutex::new(Vec::new())));
    let note = |name: &'static str| {
        let (token, log) = (token.clone(), Arc::clone(&log));
        move || {
            token.cancel();
            drop(token.child().on_cancel(|| ()));
            log.lock().unwrap().push((name, is_stopped()));
        }
    };
    let _hooks = [
        token.on_cancel(|| panic!("a bad hook")),
        token.on_cancel(note("own")),
        token.child().child().on_cancel(note("descendant")),
    ];
    drop(token.on_cancel(note("dropped")));
    token.run(|| token.cancel());
    token.cancel();
    drop(token.on_cancel(note("late")));
    let expected = ["own", "descendant", "late"].map(|name| (name, false));
    assert_eq!(*log.lock().unwrap(), expected);
}

#[test]
fn descendants_read_as_cancelled_before_a_wait_fails() {
    let _dog = watchdog();
    let root = CancelToken::new();
    let joined = |_| CancelToken::new().run(|| root.run(CancelToken::current));
    let descendants = Vec::from_iter((0..5000).map(joined));
    let (first, running) = (descendants[0].clone(), Arc::new(AtomicBool::new(false)));
    let flag = Arc::clone(&running);
    let thread = park::spawn(move || {
        flag.store(true, SeqCst);
        while !first.run(is_stopped) {}
        descendants.iter().rev().all(CancelToken::is_cancelled)
    });
    until(|| running.load(SeqCst));
    root.cancel();
    assert!(thread.join().unwrap());
}

#[test]
fn deep_chains_are_cancelled_and_dropped_on_a_small_stack() {
    let test = || {
        for joins in [false, true] {
            let root = CancelToken::new();
            let mut leaf = root.child();
            for _ in 0..30_000 {
                leaf = match joins {
                    true => CancelToken::new().run(|| leaf.run(CancelToken::current)),
                    false => leaf.child(),
                };
                assert!(!leaf.is_cancelled());
            }
            root.cancel();
            assert!(leaf.is_cancelled());
        }
    };
    let small = std::thread::Builder::new().stack_size(128 << 10);
    small.spawn(test).unwrap().join().unwrap();
}

#[test]
fn earliest_deadline_wins_is_not_early_and_needs_no_watcher() {
    let _dog = watchdog();
    let (token, (fire, fired)) = (CancelToken::new(), mpsc::channel());
    let _hook = token
        .child()
        .on_cancel(move || fire.send(Instant::now()).unwrap());
    let start = Instant::now();
    for timeout in [LONG, Duration::MAX, SHORT, LONG] {
        token.cancel_after(timeout);
    }
    assert!(fired.recv().unwrap() >= start + SHORT);
    assert_eq!(token.cause(), Some(TimedOut));
}

#[test]
fn deadline_of_a_dropped_parent_still_fires() {
    let _dog = watchdog();
    let parent = CancelToken::new();
    parent.cancel_after(SHORT);
    let child = parent.child();
    drop(parent);
    assert_eq!(child.run(|| park::sleep(LONG)), Err(Interrupted));
}

#[test]
fn slow_hook_holds_up_no_other_deadline_or_its_hook() {
    let _dog = watchdog();
    let all_in = Arc::new(std::sync::Barrier::new(4));
    let _hooks = [1, 2, 2].map(|millis| {
        let (token, all_in) = (CancelToken::new(), Arc::clone(&all_in));
        let hook = token.on_cancel(move || _ = all_in.wait());
        token.cancel_after(Duration::from_millis(millis));
        hook
    });
    assert_eq!(park::block_on(park::sleep_async(SHORT)), Ok(()));
    all_in.wait();
}

#[test]
fn async_sleeps_are_never_early() {
    let _dog = watchdog();
    for micros in [0, 1, 15, 17, 300, 1100, 5000] {
        let deadline = Instant::now() + Duration::from_micros(micros);
        park::block_on(park::sleep_until_async(deadline)).unwrap();
        assert!(Instant::now() >= deadline);
    }
    for duration in [Duration::MAX, Duration::from_secs(1 << 60), LONG] {
        let slept = park::block_on_for(park::sleep_async(duration), Duration::from_millis(1));
        assert_eq!(slept, Err(WaitError::TimedOut));
    }
}

#[test]
fn async_sleep_wakes_its_latest_waker() {
    let _dog = watchdog();
    let (first, latest) = (Task::new(), Task::new());
    let mut sleep = park::sleep_async(5 * SHORT);
    if first.poll(&mut sleep).is_pending() && latest.poll(&mut sleep).is_pending() {
        until(|| latest.was_woken());
        assert!(!first.was_woken() && latest.poll(&mut sleep).is_ready());
    }
}
