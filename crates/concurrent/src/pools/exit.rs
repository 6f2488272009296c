//! Waiting for a pool to end, and joining its threads.
//!
//! A thread cannot join itself. So each one that leaves joins those that left before it, and
//! whoever asks whether the pool has terminated joins the last.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::sync::Arc;
use std::{mem, ptr};

use condvar::Condvar;
use locks::Mutex;
use park::internal::shim;
use park::{JoinHandle, Wait, WaitError};

use super::panic::discard;

#[derive(Default)]
pub(super) struct Exit {
    state: Mutex<State>,
    ended: Condvar,
}

#[derive(Default)]
struct State {
    /// How many [`Hold`]s exist.
    holds: usize,
    unjoined: Vec<JoinHandle<()>>,
}

/// Puts termination off until it is dropped. The termination hook has one, as has each thread.
pub(super) struct Hold(Arc<Exit>);

shim::thread_local! {
    /// The address of the `Exit` of the pool that this thread works for.
    static EMPLOYER: Cell<usize> = const { Cell::new(0) };
}

impl Exit {
    pub(super) fn hold(self: &Arc<Self>) -> Hold {
        self.state.lock().holds += 1;
        Hold(Arc::clone(self))
    }

    pub(super) fn is_own_thread(&self) -> bool {
        EMPLOYER.with(Cell::get) == ptr::from_ref(self).addr()
    }

    /// Runs `f`, for which termination waits, so that a wait for termination inside it is refused.
    pub(super) fn as_own_thread(&self, f: impl FnOnce()) {
        struct Restore(usize);

        impl Drop for Restore {
            fn drop(&mut self) {
                EMPLOYER.with(|employer| employer.set(self.0));
            }
        }

        let address = ptr::from_ref(self).addr();
        let _restore = Restore(EMPLOYER.with(|employer| employer.replace(address)));
        f();
    }

    /// Leaves the calling thread's handle for another to join.
    pub(super) fn depart(&self, own: JoinHandle<()>) {
        let earlier = mem::replace(&mut self.state.lock().unjoined, vec![own]);
        discard(earlier.into_iter().map(JoinHandle::join));
    }

    pub(super) fn wait(&self, wait: Wait) -> Result<(), WaitError> {
        let mut state = self.state.lock();
        let held = |state: &mut State| state.holds > 0;
        self.ended.wait_while_with(&mut state, held, wait)?;
        self.join_last(&mut state);
        Ok(())
    }

    pub(super) fn has_ended(&self) -> bool {
        let mut state = self.state.lock();
        state.holds == 0 && self.join_last(&mut state)
    }

    /// The lock stays held, so that nobody reports termination before the join is over.
    fn join_last(&self, state: &mut State) -> bool {
        if !self.is_own_thread() {
            discard(state.unjoined.drain(..).map(JoinHandle::join));
        }
        state.unjoined.is_empty()
    }
}

impl Hold {
    /// Runs `work` as a thread of the pool, and keeps the hold for as long as it can.
    ///
    /// Thread-local destructors usually run newest first, so this one follows any that tasks have
    /// left, and a slow one cannot make a timed wait overrun inside the final join.
    pub(super) fn employ(self, work: impl FnOnce()) {
        thread_local! {
            static HOLD: Cell<Option<Hold>> = const { Cell::new(None) };
        }

        EMPLOYER.with(|employer| employer.set(Arc::as_ptr(&self.0).addr()));
        // Loom's threads all share one set of std's thread-locals.
        if cfg!(not(aqs_loom)) {
            HOLD.set(Some(self));
        }
        work();
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.holds -= 1;
        if state.holds == 0 {
            self.0.ended.notify_all();
        }
    }
}
