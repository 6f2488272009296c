//! The public forms of acquire, each one line over the loop in `acquire`.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use park::{Interrupted, Wait, WaitError};

use crate::context::Role;
use crate::future::Acquire;
use crate::mode::Mode;
use crate::policy::Policy;
use crate::synchronizer::Synchronizer;

/// # Acquiring in exclusive mode
///
/// These call [`Policy::try_acquire`] with `arg`. Each timed form tries at least once. Each
/// [interruptible](park) form fails before it tries if the thread's interrupt flag is set. The others
/// leave that flag alone.
impl<P: Policy> Synchronizer<P> {
    /// Waits until it acquires.
    #[inline]
    #[track_caller]
    pub fn acquire(&self, arg: P::State) {
        self.parts.acquire_forever(Mode::Exclusive, arg);
    }

    /// Tries once, [ahead of the queue](crate::Context::is_barging), and says whether it acquired.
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
/// [interruptible](park) form fails before it tries if the thread's interrupt flag is set. The others
/// leave that flag alone.
impl<P: Policy> Synchronizer<P> {
    /// Waits until it acquires.
    #[inline]
    #[track_caller]
    pub fn acquire_shared(&self, arg: P::State) {
        self.parts.acquire_forever(Mode::Shared, arg);
    }

    /// Tries once, [ahead of the queue](crate::Context::is_barging), and says whether it acquired.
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

/// # Acquiring from async code
///
/// Tasks wait in the same queue as threads, on any executor. The policy must not care which thread
/// calls it, since a task can move between threads. There are no timed forms: a runtime's timeout,
/// or [`block_on_for`](park::block_on_for), drops the future.
///
/// A task that has been woken keeps its turn until its future is polled or dropped. In a
/// [run](Policy::shared_room) that holds back only its own share. Otherwise it holds up the waiters
/// behind it, as a slow holder would.
///
/// A waker may call back into the synchronizer. If a waker panics when it is woken, the panic hook
/// reports that, and the thread that woke it carries on.
///
/// ```
/// use aqs::{Context, Policy, Shared, Synchronizer, park};
///
/// /// Lets everyone pass once the state is 1.
/// struct Signal;
///
/// impl Policy for Signal {
///     type State = u32;
///
///     fn try_acquire_shared(&self, cx: &Context<'_, u32>, _: u32) -> Shared {
///         match cx.get() {
///             1 => Shared::Acquired { more: true },
///             _ => Shared::Failed,
///         }
///     }
///
///     fn try_release_shared(&self, cx: &Context<'_, u32>, _: u32) -> bool {
///         cx.compare_and_set(0, 1)
///     }
/// }
///
/// static READY: Synchronizer<Signal> = Synchronizer::new(Signal, 0);
///
/// std::thread::spawn(|| READY.release_shared(1));
/// park::block_on(async { READY.acquire_shared_async(1).await })?;
/// # Ok::<(), aqs::Interrupted>(())
/// ```
///
/// A policy with [`Release::ByHolder`](crate::Release::ByHolder) needs a timer, which a task does not
/// have. So this does not build:
///
/// ```compile_fail,E0080
/// struct Owned;
///
/// impl aqs::Policy for Owned {
///     type State = u32;
///
///     const RELEASE: aqs::Release = aqs::Release::ByHolder;
/// }
///
/// let _ = aqs::Synchronizer::new(Owned, 0).acquire_async(1);
/// ```
impl<P: Policy> Synchronizer<P> {
    /// A future that is ready once it has acquired through [`Policy::try_acquire`].
    #[inline]
    #[track_caller]
    pub fn acquire_async(&self, arg: P::State) -> Acquire<'_, P> {
        Acquire::new(&self.parts, Mode::Exclusive, arg)
    }

    /// A future that is ready once it has acquired through [`Policy::try_acquire_shared`].
    #[inline]
    #[track_caller]
    pub fn acquire_shared_async(&self, arg: P::State) -> Acquire<'_, P> {
        Acquire::new(&self.parts, Mode::Shared, arg)
    }
}
