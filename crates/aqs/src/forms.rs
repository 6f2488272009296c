//! The public forms of acquire, each one line over the loop in `acquire`.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use park::{Interrupted, Wait, WaitError};

use crate::context::Role;
use crate::node::Mode;
use crate::policy::Policy;
use crate::synchronizer::Synchronizer;

/// # Acquiring in exclusive mode
///
/// These call [`Policy::try_acquire`] with `arg`. Each timed form tries at least once. Each
/// interruptible form fails on a set flag before it tries, and the others leave the flag alone.
impl<P: Policy> Synchronizer<P> {
    /// Waits until it acquires.
    #[inline]
    #[track_caller]
    pub fn acquire(&self, arg: P::State) {
        self.parts.acquire_forever(Mode::Exclusive, arg);
    }

    /// Tries once, [barging](crate::Context::is_barging), and says whether it acquired.
    #[inline]
    #[must_use]
    pub fn try_acquire(&self, arg: P::State) -> bool {
        self.parts
            .try_once(Mode::Exclusive, arg, Role::Barger)
            .is_ok()
    }

    /// Waits for at most `timeout`, and says whether it acquired.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn try_acquire_for(&self, arg: P::State, timeout: Duration) -> bool {
        self.acquire_with(arg, Wait::timeout(timeout)).is_ok()
    }

    /// Waits until `deadline` at the latest, and says whether it acquired.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn try_acquire_until(&self, arg: P::State, deadline: Instant) -> bool {
        self.acquire_with(arg, Wait::deadline(deadline)).is_ok()
    }

    /// Waits until it acquires or is interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[inline]
    #[track_caller]
    pub fn acquire_interruptibly(&self, arg: P::State) -> Result<(), Interrupted> {
        self.acquire_with(arg, Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for at most `timeout`, unless it is interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    pub fn acquire_interruptibly_for(
        &self,
        arg: P::State,
        timeout: Duration,
    ) -> Result<(), WaitError> {
        self.acquire_with(arg, Wait::timeout(timeout).interruptibly())
    }

    /// Waits until `deadline` at the latest, unless it is interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    pub fn acquire_interruptibly_until(
        &self,
        arg: P::State,
        deadline: Instant,
    ) -> Result<(), WaitError> {
        self.acquire_with(arg, Wait::deadline(deadline).interruptibly())
    }

    /// Waits on the terms of `wait`.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[inline]
    pub fn acquire_with(&self, arg: P::State, wait: Wait) -> Result<(), WaitError> {
        self.parts.acquire_in(Mode::Exclusive, arg, wait)
    }
}

/// # Acquiring in shared mode
///
/// These call [`Policy::try_acquire_shared`] with `arg`. Each timed form tries at least once. Each
/// interruptible form fails on a set flag before it tries, and the others leave the flag alone.
impl<P: Policy> Synchronizer<P> {
    /// Waits until it acquires.
    #[inline]
    #[track_caller]
    pub fn acquire_shared(&self, arg: P::State) {
        self.parts.acquire_forever(Mode::Shared, arg);
    }

    /// Tries once, [barging](crate::Context::is_barging), and says whether it acquired.
    #[inline]
    #[must_use]
    pub fn try_acquire_shared(&self, arg: P::State) -> bool {
        self.parts.try_once(Mode::Shared, arg, Role::Barger).is_ok()
    }

    /// Waits for at most `timeout`, and says whether it acquired.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn try_acquire_shared_for(&self, arg: P::State, timeout: Duration) -> bool {
        self.acquire_shared_with(arg, Wait::timeout(timeout))
            .is_ok()
    }

    /// Waits until `deadline` at the latest, and says whether it acquired.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn try_acquire_shared_until(&self, arg: P::State, deadline: Instant) -> bool {
        self.acquire_shared_with(arg, Wait::deadline(deadline))
            .is_ok()
    }

    /// Waits until it acquires or is interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[inline]
    #[track_caller]
    pub fn acquire_shared_interruptibly(&self, arg: P::State) -> Result<(), Interrupted> {
        self.acquire_shared_with(arg, Wait::forever().interruptibly())
            .map_err(|_| Interrupted)
    }

    /// Waits for at most `timeout`, unless it is interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[inline]
    #[track_caller]
    pub fn acquire_shared_interruptibly_for(
        &self,
        arg: P::State,
        timeout: Duration,
    ) -> Result<(), WaitError> {
        self.acquire_shared_with(arg, Wait::timeout(timeout).interruptibly())
    }

    /// Waits until `deadline` at the latest, unless it is interrupted.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[inline]
    #[track_caller]
    pub fn acquire_shared_interruptibly_until(
        &self,
        arg: P::State,
        deadline: Instant,
    ) -> Result<(), WaitError> {
        self.acquire_shared_with(arg, Wait::deadline(deadline).interruptibly())
    }

    /// Waits on the terms of `wait`.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[inline]
    pub fn acquire_shared_with(&self, arg: P::State, wait: Wait) -> Result<(), WaitError> {
        self.parts.acquire_in(Mode::Shared, arg, wait)
    }
}
