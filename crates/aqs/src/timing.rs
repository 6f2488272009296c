//! Tells the `profile` feature who waits and who releases. Without the feature all of this is empty.

#![forbid(unsafe_code)]
#![cfg_attr(not(feature = "profile"), allow(unused_variables))]

use park::{Blocker, Wait};

use crate::parts::Parts;
use crate::policy::Policy;
#[cfg(feature = "profile")]
use crate::profile::record::{self, Waiter};

/// Times one wait for a synchronizer, and records it when dropped.
#[derive(Default)]
pub(crate) struct Timing(#[cfg(feature = "profile")] Option<Waiter>);

impl Timing {
    /// For a thread that has failed to acquire, and will spin before it queues.
    #[inline]
    pub(crate) fn spinning<P: Policy>(_: &Parts<P>, wait: &Wait) -> Self {
        Self(
            #[cfg(feature = "profile")]
            record::times_spinning().then(|| Waiter::new(kind::<P>(wait.blocker()), P::IDLE_WAITS)),
        )
    }

    /// The caller is in the queue of `sync`, which it may know by another `label`.
    #[inline]
    pub(crate) fn queued<P: Policy>(&mut self, sync: &Parts<P>, label: Option<Blocker>) {
        #[cfg(feature = "profile")]
        if record::is_on() {
            let new = || Waiter::new(kind::<P>(label), P::IDLE_WAITS);
            (self.0.get_or_insert_with(new)).queue(sync.blocker().address());
        }
    }

    #[inline]
    pub(crate) fn acquired(&mut self) {
        #[cfg(feature = "profile")]
        if let Some(waiter) = &mut self.0 {
            waiter.acquired = true;
        }
    }
}

#[cfg(feature = "profile")]
fn kind<P: Policy>(label: Option<Blocker>) -> &'static str {
    label.map_or(P::KIND, |label| label.kind())
}

/// Runs `wake`, with which a release of `sync` wakes waiters, and blames the caller for its hold.
#[inline]
pub(crate) fn releasing<P: Policy>(sync: &Parts<P>, wake: impl FnOnce()) {
    // Before, since a waiter closes its account. The stack can wait until the waiter is on its way.
    #[cfg(feature = "profile")]
    let _hold = (record::is_on() && !P::IDLE_WAITS).then(|| record::Hold::settle(sync.blocker()));
    wake();
}

/// Keeps the call before this from becoming a jump, which would take the holder off the stack.
#[inline(always)]
pub(crate) fn keep_callers_frame() {
    #[cfg(feature = "profile")]
    std::hint::black_box(());
}
