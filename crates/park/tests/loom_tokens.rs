//! Models of cancel tokens.

#![cfg(aqs_loom)]

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use park::internal::shim::model::{self, Data};
use park::{CancelToken, Interrupted, JoinHandle, internal};

/// Under loom no time passes, so only a cancellation ends this.
fn sleep() -> Result<(), Interrupted> {
    park::sleep(Duration::from_secs(1))
}

fn cancelling(token: &CancelToken) -> JoinHandle<()> {
    let token = token.clone();
    park::spawn(move || token.cancel())
}

fn counter() -> (Arc<AtomicUsize>, impl Fn() + Send + Sync + 'static) {
    let count = Arc::new(AtomicUsize::new(0));
    (Arc::clone(&count), move || _ = count.fetch_add(1, Relaxed))
}

#[test]
fn cancel_ends_a_sleep_that_is_starting_and_publishes() {
    model::check(3, || {
        let (root, data) = (CancelToken::new(), Arc::new(Data::new(0)));
        let (child, shared) = (root.child(), Arc::clone(&data));
        let worker = park::spawn(move || (child.run(sleep), shared.get()));
        data.set(1);
        root.cancel();
        assert_eq!(worker.join().unwrap(), (Err(Interrupted), 1));
    });
}

#[test]
fn cancel_that_races_entering_and_leaving_run_stays_inside() {
    model::check(3, || {
        let token = CancelToken::new();
        let canceller = cancelling(&token);
        token.run(|| {
            let was_cancelled = token.is_cancelled();
            assert!(park::interrupted() || !was_cancelled);
            park::current().unpark();
            park::park();
        });
        assert!(!park::interrupted());
        canceller.join().unwrap();
        assert!(!park::interrupted() && token.run(park::interrupted));
    });
}

#[test]
fn cancel_of_either_token_ends_a_sleep_under_both() {
    for which in 0..2 {
        model::check(2, move || {
            let tokens = [CancelToken::new(), CancelToken::new()];
            let canceller = cancelling(&tokens[which]);
            assert_eq!(tokens[0].run(|| tokens[1].run(sleep)), Err(Interrupted));
            canceller.join().unwrap();
        });
    }
}

#[test]
fn cancel_ends_waits_for_a_descendant() {
    for is_async in [false, true] {
        model::check(2, move || {
            let root = CancelToken::new();
            let canceller = cancelling(&root);
            let leaf = root.child().child();
            let waited = match is_async {
                true => park::block_on(leaf.wait_async()),
                false => root.run(|| leaf.wait()),
            };
            assert_eq!((waited, park::interrupted()), (Ok(()), false));
            canceller.join().unwrap();
        });
    }
}

#[test]
fn cancel_that_races_a_childs_birth_and_drop_reaches_its_sibling() {
    model::check(3, || {
        let root = CancelToken::new();
        let doomed = root.child().on_cancel(|| ());
        let canceller = cancelling(&root);
        let (count, add) = counter();
        let _hook = root.child().on_cancel(add);
        drop(doomed);
        canceller.join().unwrap();
        assert_eq!(count.load(Relaxed), 1);
    });
}

#[test]
fn hook_that_races_cancel_runs_once_or_is_dropped_unrun() {
    for keep in [true, false] {
        model::check(4, move || {
            let token = CancelToken::new();
            let canceller = cancelling(&token);
            let (count, add) = counter();
            let _kept = Some(token.on_cancel(add)).filter(|_| keep);
            canceller.join().unwrap();
            assert!((usize::from(keep)..=1).contains(&count.load(Relaxed)));
            assert_eq!(Arc::strong_count(&count), 1);
        });
    }
}

#[test]
fn token_that_reads_as_cancelled_has_no_live_descendant() {
    model::check(2, || {
        let root = CancelToken::new();
        let middle = root.child();
        let leaf = middle.child();
        let _anchor = leaf.on_cancel(|| ());
        let seen = root.clone();
        let look = move || assert!(!seen.is_cancelled() || leaf.is_cancelled());
        let others = [park::spawn(look), cancelling(&middle)];
        root.cancel();
        others.into_iter().for_each(|other| other.join().unwrap());
    });
}

#[test]
fn cause_never_changes() {
    model::check(3, || {
        let root = CancelToken::new();
        let child = root.child();
        let canceller = cancelling(&child);
        internal::time_out(&root);
        let first = child.cause();
        canceller.join().unwrap();
        assert!(first.is_some() && first == child.cause());
    });
}

#[test]
fn interrupt_that_races_its_hook_calls_it_or_sets_the_flag() {
    model::check(4, || {
        let (me, (count, add)) = (park::current(), counter());
        let interrupter = park::spawn(move || me.interrupt());
        internal::set_interrupt_hook(Some(Arc::new(add)));
        internal::set_interrupt_hook(None);
        interrupter.join().unwrap();
        assert_eq!(count.load(Relaxed) + usize::from(park::interrupted()), 1);
    });
}
