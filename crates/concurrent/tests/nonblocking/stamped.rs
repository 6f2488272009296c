use std::sync::{Arc, Weak};

use arc_swap::ArcSwap;
use concurrent::AtomicStampedRef;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{elsewhere, watchdog};
use crate::{in_parallel, seeded};

/// A link of a stack, which can be popped and pushed again.
#[derive(Debug)]
struct Link {
    name: char,
    next: arc_swap::ArcSwapOption<Link>,
}

/// The stack A, B, C.
fn links() -> [Arc<Link>; 3] {
    let link = |name, next: Option<&Arc<Link>>| {
        let next = next.cloned().into();
        Arc::new(Link { name, next })
    };
    let c = link('C', None);
    let b = link('B', Some(&c));
    [link('A', Some(&b)), b, c]
}

/// A thread is about to pop A by replacing it with B. Another pops both and pushes A again.
#[test]
fn plain_compare_and_set_suffers_aba_and_a_stamped_one_does_not() {
    let _dog = watchdog();
    let pop_two_and_push_the_first = |[a, b, c]: &[Arc<Link>; 3], set: &dyn Fn(Arc<Link>)| {
        set(Arc::clone(b));
        set(Arc::clone(c));
        a.next.store(Some(Arc::clone(c)));
        set(Arc::clone(a));
    };

    let stack = links();
    let top = ArcSwap::new(Arc::clone(&stack[0]));
    let seen = top.load_full();
    let next = seen.next.load_full().unwrap();
    elsewhere(|| pop_two_and_push_the_first(&stack, &|link| top.store(link)));
    top.compare_and_swap(&seen, next);
    assert_eq!(top.load().name, 'B', "the popped link is back on top");

    let stack = links();
    let top = AtomicStampedRef::new(Arc::clone(&stack[0]), 0);
    let (seen, stamp) = top.get();
    let next = seen.next.load_full().unwrap();
    elsewhere(|| pop_two_and_push_the_first(&stack, &|link| top.set(link, top.stamp() + 1)));
    assert!(!top.compare_and_set(&seen, &next, stamp, stamp + 1));
    assert_eq!((top.reference().name, top.stamp()), ('A', 3));
}

#[test]
fn references_match_by_identity_and_stamps_change_only_when_told() {
    let _dog = watchdog();
    let step = (0..3, 0..3usize, 0..3usize, 0..3u64, 0..3u64);
    proptest!(seeded(), |(steps in vec(step, 0..60))| {
        let equals: [Arc<str>; 3] = std::array::from_fn(|_| Arc::from("equal"));
        let cell = AtomicStampedRef::new(Arc::clone(&equals[0]), 0);
        let mut model = (0, 0);
        for (operation, old, new, old_stamp, new_stamp) in steps {
            if operation == 0 {
                cell.set(Arc::clone(&equals[new]), new_stamp);
                model = (new, new_stamp);
            } else if operation == 1 {
                let done = cell.compare_and_set(&equals[old], &equals[new], old_stamp, new_stamp);
                prop_assert_eq!(done, model == (old, old_stamp));
                model = if done { (new, new_stamp) } else { model };
            } else {
                let done = cell.attempt_stamp(&equals[old], new_stamp);
                prop_assert_eq!(done, model.0 == old);
                model = if done { (old, new_stamp) } else { model };
            }
            let (reference, stamp) = cell.get();
            prop_assert!(Arc::ptr_eq(&reference, &equals[model.0]) && stamp == model.1);
        }
        drop(cell);
        prop_assert!(equals.iter().all(|arc| Arc::strong_count(arc) == 1));
    });
}

#[test]
fn racing_updates_change_both_halves_together_and_lose_none() {
    let _dog = watchdog();
    let cell = AtomicStampedRef::<u64>::default();
    let wins = in_parallel(4, |_| {
        let attempt = |_: &u32| {
            let (seen, stamp) = cell.get();
            assert_eq!(*seen, stamp);
            cell.compare_and_set(&seen, &Arc::new(stamp + 1), stamp, stamp + 1)
        };
        (0..5000).filter(attempt).count() as u64
    });
    assert_eq!(cell.stamp(), wins.iter().sum::<u64>());
}

#[test]
fn replaced_value_may_use_the_cell_as_it_is_dropped() {
    let _dog = watchdog();
    struct Restamps(Weak<AtomicStampedRef<Restamps>>);
    impl Drop for Restamps {
        fn drop(&mut self) {
            if let Some(cell) = self.0.upgrade() {
                assert!(cell.attempt_stamp(&cell.reference(), 7));
            }
        }
    }
    let cell = Arc::new_cyclic(|cell| AtomicStampedRef::new(Arc::new(Restamps(cell.clone())), 0));
    cell.set(Arc::new(Restamps(Weak::new())), 1);
    assert_eq!(cell.stamp(), 7);
}
