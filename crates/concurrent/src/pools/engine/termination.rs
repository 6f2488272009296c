//! Waiting for a pool to end, and joining its threads.
//!
//! A thread cannot join itself. So each one that leaves joins those that left before it, and
//! whoever asks whether the pool has terminated joins the last.
//!
//! A thread that a pool's termination waits for is one of the pool's *own* threads. When it waits
//! for a second pool, the first *depends* on the second. These dependencies can form a cycle, as
//! when each pool's thread drops the other pool. A waiter records its dependencies before it looks
//! for a cycle, so the last to join one sees it, and breaks it.

use std::cell::{Cell, RefCell};
use std::mem::{self, ManuallyDrop};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{iter, ptr};

use condvar::Condvar;
use locks::Mutex;
use park::internal::shim;
use park::{JoinHandle, Wait, WaitError};

use crate::pools::panic::discard;

#[derive(Default)]
pub(super) struct Termination {
    state: Mutex<State>,
    ended: Condvar,
}

#[derive(Default)]
struct State {
    /// How many [`Guard`]s exist.
    guards: usize,
    unjoined: Vec<JoinHandle<()>>,
    dependencies: Vec<Arc<Dependency>>,
}

/// What an untimed wait does if it could never end.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnCycle {
    Return,
    /// Unless another wait in the cycle can return.
    Panic,
}

/// An untimed wait for termination, by an own thread of some other pool.
struct Dependency {
    on: Arc<Termination>,
    on_cycle: OnCycle,
    /// Tells the waiter to return. Set under the lock of `on`.
    broken: AtomicBool,
}

/// Puts termination off until it is dropped. The termination hook has one, as has each thread.
pub(super) struct Guard(Arc<Termination>);

/// Makes the calling thread one of a pool's own, until it is dropped.
struct Own;

/// Takes a dependency off the lists of these pools when it is dropped.
struct Listed(Arc<Dependency>, Pools);

type Pools = Vec<Arc<Termination>>;

shim::thread_local! {
    /// The address of the `Termination` of the pool that started this thread.
    static WORKER_OF: Cell<usize> = const { Cell::new(0) };
    /// One pool for each [`Own`]. It has no destructor, so that other destructors can use it.
    static OWN_POOLS: ManuallyDrop<RefCell<Pools>> = const {
        ManuallyDrop::new(RefCell::new(Vec::new()))
    };
}

impl Termination {
    pub(super) fn guard(self: &Arc<Self>) -> Guard {
        self.state.lock().guards += 1;
        Guard(Arc::clone(self))
    }

    #[inline]
    pub(super) fn is_worker(&self) -> bool {
        WORKER_OF.with(Cell::get) == ptr::from_ref(self).addr()
    }

    fn is_own_thread(&self) -> bool {
        self.is_worker() || OWN_POOLS.with(|pools| self.is_among(&pools.borrow()))
    }

    fn is_among(&self, pools: &[Arc<Self>]) -> bool {
        pools.iter().any(|pool| ptr::eq(&**pool, self))
    }

    /// Runs `f`, for which termination waits, as one of the pool's own threads.
    pub(super) fn as_own_thread(self: &Arc<Self>, f: impl FnOnce()) {
        let _own = Own::new(self);
        f();
    }

    /// Leaves the calling thread's handle for another to join.
    pub(super) fn leave_for_joining(&self, own: JoinHandle<()>) {
        let earlier = mem::replace(&mut self.state.lock().unjoined, vec![own]);
        discard(earlier.into_iter().map(JoinHandle::join));
    }

    /// `wait` must have been started.
    #[track_caller]
    pub(super) fn wait(self: &Arc<Self>, wait: Wait, on_cycle: OnCycle) -> Result<(), WaitError> {
        const CYCLE: &str = "a pool's own thread would wait for ever for it to terminate";
        let mut listed = None;
        if !wait.is_timed() {
            if self.is_own_thread() {
                assert!(on_cycle == OnCycle::Return, "{CYCLE}");
                return Ok(());
            }
            listed = Listed::new(self, on_cycle);
            assert!(listed.as_ref().is_none_or(Listed::break_cycles), "{CYCLE}");
        }
        let is_broken = || {
            listed
                .as_ref()
                .is_some_and(|own| own.0.broken.load(Relaxed))
        };
        let mut state = self.state.lock();
        let pending = |state: &mut State| state.guards > 0 && !is_broken();
        self.ended.wait_while_with(&mut state, pending, wait)?;
        if state.guards == 0 {
            self.join_last(&mut state);
        }
        Ok(())
    }

    /// The dependencies that lead from this pool to one of `goals`, if any do.
    fn path_to(&self, goals: &[Arc<Self>], seen: &mut Pools) -> Option<Vec<Arc<Dependency>>> {
        if self.is_among(goals) {
            return Some(Vec::new());
        }
        let dependencies = self.state.lock().dependencies.clone();
        dependencies.into_iter().find_map(|next| {
            if next.broken.load(Relaxed) || next.on.is_among(seen) {
                return None;
            }
            seen.push(Arc::clone(&next.on));
            let mut path = next.on.path_to(goals, seen)?;
            path.push(next);
            Some(path)
        })
    }

    pub(super) fn has_ended(&self) -> bool {
        let mut state = self.state.lock();
        state.guards == 0 && self.join_last(&mut state)
    }

    /// The lock stays held, so that nobody reports termination before the join is over.
    fn join_last(&self, state: &mut State) -> bool {
        if !self.is_own_thread() {
            discard(state.unjoined.drain(..).map(JoinHandle::join));
        }
        state.unjoined.is_empty()
    }
}

impl Listed {
    /// Makes each pool whose own thread this is depend `on` another, if there is such a pool.
    fn new(on: &Arc<Termination>, on_cycle: OnCycle) -> Option<Self> {
        let pools = OWN_POOLS.with(|pools| pools.borrow().clone());
        if pools.is_empty() {
            return None;
        }
        let dependency = Arc::new(Dependency {
            on: Arc::clone(on),
            on_cycle,
            broken: AtomicBool::new(false),
        });
        for pool in &pools {
            pool.state.lock().dependencies.push(Arc::clone(&dependency));
        }
        Some(Self(dependency, pools))
    }

    /// Returns false if there is a cycle in which no wait may return.
    fn break_cycles(&self) -> bool {
        let Self(own, pools) = self;
        while !own.broken.load(Relaxed)
            && let Some(path) = own.on.path_to(pools, &mut Vec::new())
        {
            let mut cycle = iter::once(own).chain(&path);
            let Some(weakest) = cycle.find(|link| link.on_cycle == OnCycle::Return) else {
                return false;
            };
            let _state = weakest.on.state.lock();
            weakest.broken.store(true, Relaxed);
            weakest.on.ended.notify_all();
        }
        true
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        for pool in &self.1 {
            (pool.state.lock().dependencies).retain(|other| !Arc::ptr_eq(other, &self.0));
        }
    }
}

impl Own {
    fn new(pool: &Arc<Termination>) -> Self {
        OWN_POOLS.with(|pools| pools.borrow_mut().push(Arc::clone(pool)));
        Self
    }
}

impl Drop for Own {
    fn drop(&mut self) {
        // Some targets destroy even a thread-local that has no destructor.
        let _ = OWN_POOLS.try_with(|pools| {
            let mut pools = pools.borrow_mut();
            pools.pop();
            pools.shrink_to_fit();
        });
    }
}

impl Guard {
    /// Runs `work` as a thread of the pool, and keeps the guard for as long as it can.
    ///
    /// Thread-local destructors usually run newest first, so this one follows any that tasks have
    /// left, and a slow one cannot make a timed wait overrun inside the final join.
    pub(super) fn run_worker(self, work: impl FnOnce()) {
        thread_local! {
            static GUARD: Cell<Option<(Own, Guard)>> = const { Cell::new(None) };
        }

        WORKER_OF.with(|pool| pool.set(Arc::as_ptr(&self.0).addr()));
        let mut kept = Some((Own::new(&self.0), self));
        // Loom's threads all share one set of std's thread-locals.
        if cfg!(not(aqs_loom)) {
            GUARD.set(kept.take());
        }
        work();
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.guards -= 1;
        if state.guards == 0 {
            self.0.ended.notify_all();
        }
    }
}
