//! Running a loom model, and the events that a model can cause.
//!
//! Loom's objects cannot be made in a `const`, and loom reports a race unless their creation
//! happens before every use. So each execution starts by making a stock of them, and a shim value
//! takes one when first used.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;
use std::panic::RefUnwindSafe;
use std::thread::LocalKey;

use super::UnsafeCell;

/// Explores the executions of `model` with at most `preemptions` forced switches, or as many as
/// `LOOM_MAX_PREEMPTIONS` says. Start threads with [`spawn`](crate::spawn).
///
/// It allows one preemption, and then one more at a time, and stops once one such search has made
/// 10,000 executions, or as many as `LOOM_MAX_PERMUTATIONS` says. With `AQS_LOOM_QUICK` set it stops at
/// 1,000, and goes deeper only while the model stays small.
pub fn check(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    /// Another preemption multiplies the executions by ten or so.
    const SMALL: usize = 200;

    let model = Arc::new(model);
    let is_quick = std::env::var_os("AQS_LOOM_QUICK").is_some();
    let usual = if is_quick { 1_000 } else { 10_000 };
    let most = loom::model::Builder::new().max_permutations.unwrap_or(usual);
    for bound in preemptions.min(1)..=preemptions {
        let model = Arc::clone(&model);
        let executions = explore(bound, Some(most), move || model());
        if executions + 1 >= most {
            eprintln!("stopped after {executions} executions, at {bound} of {preemptions} preemptions");
            break;
        } else if is_quick && executions > SMALL {
            break;
        }
    }
}

/// Returns the number of executions.
fn explore(preemptions: usize, most: Option<usize>, model: impl Fn() + Send + Sync + 'static) -> usize {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    // Loom looks at the limit only at these intervals.
    (builder.max_permutations, builder.checkpoint_interval) = (most, 100);
    builder.max_branches = 10_000;
    EXECUTIONS.set(0);
    builder.check(move || {
        EXECUTIONS.set(EXECUTIONS.get() + 1);
        ATOMICS.with_borrow_mut(Stock::refill);
        CELLS.with_borrow_mut(Stock::refill);
        model();
    });
    EXECUTIONS.get()
}

/// Like [`check`], but with no limit on executions, and also requires that `model` returns true in at least one execution.
#[track_caller]
pub fn check_possible(preemptions: usize, model: impl Fn() -> bool + Send + Sync + 'static) {
    HAPPENED.set(false);
    explore(preemptions, None, move || {
        if model() {
            HAPPENED.set(true);
        }
    });
    assert!(HAPPENED.get(), "it happens in no execution");
}

/// Lets other threads run, in one order only, until `ready` holds. This sets a scene, such as a
/// sleeping waiter, without paying for every way of reaching it.
pub fn settle(mut ready: impl FnMut() -> bool) {
    loom::stop_exploring();
    while {
        super::yield_now();
        !ready()
    } {}
    loom::explore();
}

/// A value that any thread may use, and that fails the model when two uses race.
#[derive(Debug, Default)]
pub struct Data<T>(UnsafeCell<T>);

// SAFETY: loom runs one thread at a time, and the methods lend no reference.
unsafe impl<T: Send> Sync for Data<T> {}

impl<T: Copy> Data<T> {
    /// Holds `value`.
    pub const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// Reads the value.
    #[track_caller]
    pub fn get(&self) -> T {
        // SAFETY: see `Sync` above.
        self.0.with(|value| unsafe { *value })
    }

    /// Writes the value.
    #[track_caller]
    pub fn set(&self, new: T) {
        // SAFETY: see `Sync` above.
        self.0.with_mut(|value| unsafe { *value = new });
    }
}

// All the threads of a model run on one thread of the system.
std::thread_local! {
    static EXECUTIONS: Cell<usize> = const { Cell::new(0) };
    static HAPPENED: Cell<bool> = const { Cell::new(false) };
    static ATOMICS: RefCell<Stock<loom::sync::atomic::AtomicU64>> = RefCell::default();
    static CELLS: RefCell<Stock<loom::cell::UnsafeCell<()>>> = RefCell::default();
}

#[derive(Debug, Default)]
pub(super) struct Stock<T> {
    spare: Vec<T>,
    made: usize,
    most_used: usize,
}

impl<T: Default> Stock<T> {
    /// Unused objects slow every fence down, so after a generous start the stock follows demand.
    fn refill(&mut self) {
        self.most_used = self.most_used.max(self.made - self.spare.len());
        self.made = if self.made == 0 { 1024 } else { self.most_used + 24 };
        self.spare.clear();
        self.spare.resize_with(self.made, T::default);
    }
}

pub(super) trait Stocked: Sized + 'static {
    const STOCK: &'static LocalKey<RefCell<Stock<Self>>>;
}

impl Stocked for loom::sync::atomic::AtomicU64 {
    const STOCK: &'static LocalKey<RefCell<Stock<Self>>> = &ATOMICS;
}

impl Stocked for loom::cell::UnsafeCell<()> {
    const STOCK: &'static LocalKey<RefCell<Stock<Self>>> = &CELLS;
}

/// A loom object that is taken from the stock at its first use.
#[derive(Debug, Default)]
pub(super) struct Lazy<T>(OnceCell<T>);

// SAFETY: all the threads of a model run on one thread of the system.
unsafe impl<T> Sync for Lazy<T> {}
impl<T> RefUnwindSafe for Lazy<T> {}

impl<T: Stocked> Lazy<T> {
    pub(super) const fn new() -> Self {
        Self(OnceCell::new())
    }

    pub(super) fn get(&self) -> &T {
        self.0.get_or_init(|| {
            T::STOCK
                .with_borrow_mut(|stock| stock.spare.pop())
                .expect("the stock of loom objects is empty: is this inside `model::check`?")
        })
    }
}
