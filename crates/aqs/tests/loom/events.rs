//! An event's waiters against its notifications.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Waker};

use aqs::{Event, Listener, Wait};
use park::JoinHandle;
use park::internal::shim::{AtomicUsize, model};
use support::spawn::spawn;

use crate::breakable;

/// Tickets are counted with no ordering, so that only the event's own fences order anything.
#[derive(Default)]
struct Tickets {
    left: AtomicUsize,
    event: Event,
}

impl Tickets {
    fn look(&self) -> Option<usize> {
        // A plain read first, which unlike an update may be stale.
        self.left.load(Relaxed).checked_sub(1)?;
        (self
            .left
            .try_update(Relaxed, Relaxed, |left| left.checked_sub(1)))
        .ok()
    }

    fn add(&self, count: usize) {
        self.left.fetch_add(count, Relaxed);
        self.event.notify(count);
    }

    fn take(&self) {
        self.event
            .wait_with(Wait::forever(), || self.look())
            .unwrap();
    }

    fn take_as_task(&self) {
        park::block_on(self.event.wait_async(|| self.look())).unwrap();
    }

    fn queue(self: &Arc<Self>, f: fn(&Self)) -> JoinHandle<()> {
        let thread = spawn(self, f);
        model::settle(|| self.event.waiters().contains(thread.thread()));
        thread
    }
}

fn waiting(mut listener: Listener<'_>) -> Listener<'_> {
    let poll = listener.poll_with(&mut Context::from_waker(Waker::noop()), || None::<()>);
    assert!(poll.is_pending());
    listener
}

#[test]
fn registration_against_a_notification() {
    for take in [Tickets::take, Tickets::take_as_task] {
        model::check(3, move || {
            let tickets = Arc::new(Tickets::default());
            let taker = spawn(&tickets, take);
            tickets.add(1);
            taker.join().unwrap();
        });
    }
}

#[test]
fn leaving_listener_against_a_notification_of_two() {
    model::check(2, || {
        let tickets = Arc::new(Tickets::default());
        let leaver = waiting(tickets.event.listener());
        let _set_aside = waiting(tickets.event.listener());
        let taker = tickets.queue(Tickets::take);
        let adder = spawn(&tickets, |tickets| tickets.add(2));
        drop(leaver);
        for thread in [taker, adder] {
            thread.join().unwrap();
        }
    });
}

/// Its deadline passes, so it may also find the queue locked and leave its node behind.
#[test]
fn timeout_against_a_notification() {
    model::check(2, || {
        let tickets = Arc::new(Tickets::default());
        let quitter = tickets.queue(|tickets| {
            if tickets
                .event
                .wait_with(breakable(), || tickets.look())
                .is_ok()
            {
                tickets.add(1);
            }
        });
        let taker = tickets.queue(Tickets::take);
        model::expire(quitter.thread());
        tickets.add(1);
        for thread in [quitter, taker] {
            thread.join().unwrap();
        }
        assert!(tickets.event.waiters().is_empty());
    });
}

/// Under loom a batch is two wake-ups.
#[test]
fn batches_against_newcomers_at_both_ends() {
    model::check(2, || {
        let tickets = Arc::new(Tickets::default());
        let mut early = [(); 5].map(|()| waiting(tickets.event.listener()));
        let newcomer = spawn(&tickets, |tickets| {
            let _watcher = waiting(tickets.event.watcher());
            tickets.take();
        });
        tickets.add(6);
        assert!(!early.iter_mut().any(Listener::is_waiting));
        newcomer.join().unwrap();
        assert!(tickets.event.waiters().is_empty());
    });
}

#[test]
fn notifier_leaves_its_work_to_a_holder_that_has_stalled() {
    model::check(2, || {
        let tickets = Arc::new(Tickets::default());
        let taker = tickets.queue(Tickets::take);
        let counter = spawn(&tickets, |tickets| _ = tickets.event.waiters().len());
        model::expire(&park::current());
        tickets.add(1);
        for thread in [taker, counter] {
            thread.join().unwrap();
        }
    });
}
