//! Callers and waiters of a `Once`.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use locks::Once;
use park::internal::shim::model::{self, Data};

use crate::timed;

/// A `Once`, and how many of its closures have returned.
struct Setup {
    once: Once,
    runs: Data<u32>,
}

impl Setup {
    fn new() -> Arc<Self> {
        let (once, runs) = (Once::new(), Data::new(0));
        Arc::new(Self { once, runs })
    }

    fn start(self: &Arc<Self>, job: fn(&Self)) -> park::JoinHandle<()> {
        let this = Arc::clone(self);
        park::spawn(move || job(&this))
    }

    fn call(&self) {
        (self.once).call_once_force(|_| self.runs.set(self.runs.get() + 1));
        assert_eq!(self.runs.get(), 1);
    }

    fn wait(&self) {
        self.once.wait_force();
        assert_eq!(self.runs.get(), 1);
    }
}

#[test]
fn two_callers_and_a_waiter_see_one_run() {
    model::check(1, || {
        let setup = Setup::new();
        let others = [setup.start(Setup::call), setup.start(Setup::wait)];
        setup.call();
        others.into_iter().for_each(|other| other.join().unwrap());
    });
}

#[test]
fn waiter_outwaits_a_poisoning() {
    model::check(3, || {
        let setup = Setup::new();
        let waiter = setup.start(Setup::wait);
        let poison = || setup.once.call_once(|| resume_unwind(Box::new(())));
        assert!(catch_unwind(AssertUnwindSafe(poison)).is_err());
        setup.call();
        waiter.join().unwrap();
    });
}

#[test]
fn waiter_that_times_out_strands_nobody() {
    model::check(1, || {
        let setup = Setup::new();
        let hasty = setup.start(|setup| _ = setup.once.wait_with(timed()));
        model::settle(|| hasty.thread().blocker().is_some());
        let patient = setup.start(Setup::wait);
        model::expire(hasty.thread());
        setup.call();
        hasty.join().unwrap();
        patient.join().unwrap();
    });
}
