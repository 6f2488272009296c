//! Waiting for a pool to end, and joining its threads.
//!
//! A thread cannot join itself. So each one that leaves joins those that left before it, and
//! whoever asks whether the pool has terminated joins the last.

use std::cell::Cell;
use std::sync::Arc;
use std::{mem, ptr};

use condvar::Condvar;
use locks::Mutex;
use park::internal::shim;
use park::{JoinHandle, Wait, WaitError};

use crate::pools::panic::discard;

#[derive(Default)]
pub(in crate::pools) struct Termination {
    state: Mutex<State>,
    ended: Condvar,
}

#[derive(Default)]
struct State {
    /// How many [`Guard`]s exist.
    guards: usize,
    unjoined: Vec<JoinHandle<()>>,
}

/// Puts termination off until it is dropped. The termination hook has one, as has each thread.
pub(in crate::pools) struct Guard(Arc<Termination>);

shim::thread_local! {
    /// The address of the `Termination` of the pool that this thread works for.
    static OWN_POOL: Cell<usize> = const { Cell::new(0) };
}

impl Termination {
    pub(in crate::pools) fn guard(self: &Arc<Self>) -> Guard {
        self.state.lock().guards += 1;
        Guard(Arc::clone(self))
    }

    pub(in crate::pools) fn is_own_thread(&self) -> bool {
        OWN_POOL.with(Cell::get) == ptr::from_ref(self).addr()
    }

    /// Runs `f`, for which termination waits, so that a wait for termination inside it is refused.
    pub(in crate::pools) fn as_own_thread(&self, f: impl FnOnce()) {
        struct Restore(usize);

        impl Drop for Restore {
            fn drop(&mut self) {
                OWN_POOL.with(|own| own.set(self.0));
            }
        }

        let address = ptr::from_ref(self).addr();
        let _restore = Restore(OWN_POOL.with(|own| own.replace(address)));
        f();
    }

    /// Leaves the calling thread's handle for another to join.
    pub(in crate::pools) fn leave_for_joining(&self, own: JoinHandle<()>) {
        let earlier = mem::replace(&mut self.state.lock().unjoined, vec![own]);
        discard(earlier.into_iter().map(JoinHandle::join));
    }

    pub(in crate::pools) fn wait(&self, wait: Wait) -> Result<(), WaitError> {
        let mut state = self.state.lock();
        let held = |state: &mut State| state.guards > 0;
        self.ended.wait_while_with(&mut state, held, wait)?;
        self.join_last(&mut state);
        Ok(())
    }

    pub(in crate::pools) fn has_ended(&self) -> bool {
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

impl Guard {
    /// Runs `work` as a thread of the pool, and keeps the guard for as long as it can.
    ///
    /// Thread-local destructors usually run newest first, so this one follows any that tasks have
    /// left, and a slow one cannot make a timed wait overrun inside the final join.
    pub(in crate::pools) fn run_worker(self, work: impl FnOnce()) {
        thread_local! {
            static GUARD: Cell<Option<Guard>> = const { Cell::new(None) };
        }

        OWN_POOL.with(|own| own.set(Arc::as_ptr(&self.0).addr()));
        // Loom's threads all share one set of std's thread-locals.
        if cfg!(not(aqs_loom)) {
            GUARD.set(Some(self));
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
