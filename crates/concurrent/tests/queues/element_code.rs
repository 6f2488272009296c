//! Elements and predicates that panic, or call back into the queue.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use concurrent::BlockingQueue;

use crate::fixtures::*;
use crate::support::{elsewhere, panic_message, watchdog};

#[derive(Clone, Copy, PartialEq)]
enum Code {
    Compare,
    Clone,
    Drop,
}

type Hook = (Code, usize, Box<dyn FnOnce()>);

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// Runs `action` inside a `Probe`'s `code` on this thread, once `skip` such calls have passed.
fn arm(code: Code, skip: usize, action: impl FnOnce() + 'static) {
    HOOK.set(Some((code, skip, Box::new(action))));
}

fn reach(reached: Code) {
    match HOOK.take() {
        Some((code, 0, action)) if code == reached => action(),
        Some((code, skip, action)) => {
            HOOK.set(Some((code, skip - usize::from(code == reached), action)))
        }
        None => {}
    }
}

fn boom() {
    std::panic::resume_unwind(Box::new("boom"));
}

/// Reports its number when it is dropped.
struct Probe(u32, Sender<u32>);

impl Ord for Probe {
    fn cmp(&self, other: &Self) -> Ordering {
        reach(Code::Compare);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Probe {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Probe {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Probe {}

impl Clone for Probe {
    fn clone(&self) -> Self {
        reach(Code::Clone);
        stray(self.0)
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        let _ = self.1.send(self.0);
        reach(Code::Drop);
    }
}

/// A probe whose drop goes unrecorded.
fn stray(number: u32) -> Probe {
    Probe(number, mpsc::channel().0)
}

const LEN: u32 = 20;

/// A full queue of probes, and the record of their drops.
fn probed(kind: Kind) -> (Queue<Probe>, Receiver<u32>) {
    let (report, drops) = mpsc::channel();
    (
        kind.holding((0..LEN).map(|n| Probe(n, report.clone()))),
        drops,
    )
}

fn assert_intact(queue: &Queue<Probe>) {
    assert!(drained(queue).iter().map(|probe| probe.0).eq(0..LEN));
    assert!(queue.try_put(stray(0)).is_ok() && queue.take().is_ok());
}

fn assert_each_dropped_once(drops: &Receiver<u32>) {
    let mut dropped = Vec::from_iter(drops.try_iter());
    dropped.sort_unstable();
    assert_eq!(dropped, Vec::from_iter(0..LEN));
}

type Call = fn(&Queue<Probe>);

/// Calls that run the caller's code under a lock, some way into the queue.
const VISITS: [(Code, usize, Call); 5] = [
    (Code::Clone, 0, |queue| drop(queue.peek())),
    (Code::Clone, 9, |queue| drop(queue.to_vec())),
    (Code::Compare, 9, |queue| _ = queue.contains(&stray(LEN))),
    (Code::Compare, 9, |queue| drop(queue.remove(&stray(LEN)))),
    (Code::Compare, 9, |queue| {
        queue.retain(|probe| *probe > stray(5))
    }),
];

const DISCARDS: [Call; 2] = [|queue| queue.clear(), |queue| queue.retain(|_| false)];

#[test]
fn a_panic_under_the_lock_leaves_the_queue_as_it_was() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        for (code, skip, call) in VISITS {
            let (queue, drops) = probed(kind);
            arm(code, skip, boom);
            assert_eq!(panic_message(|| call(&queue)), "boom");
            assert_intact(&queue);
            assert_each_dropped_once(&drops);
        }
    }
}

#[test]
fn a_call_back_from_under_the_lock_panics_by_name() {
    let _dog = watchdog();
    let calls_back: [Call; 3] = [
        |queue| drop(queue.take()),
        |queue| queue.close(),
        |queue| drop(queue.put(stray(0))),
    ];
    for kind in each(BOUNDED).chain(each(&[Kind::Priority, Kind::Delay])) {
        for (code, skip, call) in VISITS {
            for call_back in calls_back {
                let (queue, _) = probed(kind);
                let same = Arc::clone(&queue);
                arm(code, skip, move || call_back(&same));
                assert!(panic_message(|| call(&queue)).contains("re-entered"));
                assert_intact(&queue);
            }
        }
    }
}

#[test]
fn elements_are_dropped_outside_the_lock() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        for discard in DISCARDS {
            let (queue, drops) = probed(kind);
            let same = Arc::clone(&queue);
            arm(Code::Drop, 0, move || {
                assert!(same.try_put(stray(LEN)).is_ok());
                assert!(elsewhere(|| same.contains(&stray(LEN))));
            });
            discard(&queue);
            assert_each_dropped_once(&drops);
            assert_eq!(queue.len(), 1);
        }
    }
}

#[test]
fn each_element_is_dropped_once_when_a_drop_panics() {
    let _dog = watchdog();
    for kind in each(BUFFERED) {
        for discard in DISCARDS {
            let (queue, drops) = probed(kind);
            arm(Code::Drop, 9, boom);
            assert_eq!(panic_message(|| discard(&queue)), "boom");
            assert!(queue.try_put(stray(0)).is_ok());
            drop(queue);
            assert_each_dropped_once(&drops);
        }
        let (queue, drops) = probed(kind);
        arm(Code::Drop, 9, boom);
        assert_eq!(panic_message(|| drop(queue)), "boom");
        assert_each_dropped_once(&drops);
    }
}

#[test]
fn a_value_whose_comparison_panics_is_dropped_outside_the_lock() {
    let _dog = watchdog();
    let (queue, _) = probed(Kind::Priority);
    let (same, (report, lens)) = (Arc::clone(&queue), mpsc::channel());
    arm(Code::Compare, 2, || {
        arm(Code::Drop, 0, move || report.send(same.len()).unwrap());
        boom();
    });
    assert_eq!(panic_message(|| queue.put(stray(0))), "boom");
    assert_eq!(lens.try_recv(), Ok(LEN as usize));
    assert_intact(&queue);
}
