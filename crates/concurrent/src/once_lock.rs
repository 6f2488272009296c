//! [`OnceLock`].
//!
//! The cell is written only by the holder of an [`Attempt`], just before that attempt completes, and
//! through `&mut`. It is read only after completion.

use std::convert::Infallible;
use std::fmt;
use std::future::poll_fn;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::pin;
use std::time::{Duration, Instant};

use locks::OnceState;
use locks::internal::{Attempt, RawOnce};
use park::internal::shim::UnsafeCell;
use park::{Blocker, Interrupted, Wait, WaitError};

/// A value that is made once, by a thread or an async task, and that both can wait for.
///
/// ```
/// use concurrent::OnceLock;
///
/// static PORT: OnceLock<u16> = OnceLock::new();
///
/// let client = std::thread::spawn(|| PORT.wait().copied());
/// assert_eq!(*PORT.get_or_init(|| 8080), 8080);
/// assert_eq!(PORT.set(9090), Err(9090));
/// assert_eq!(client.join().unwrap(), Ok(8080));
/// ```
///
/// The closure or future that makes the value is an *initializer*. One runs at a time, while the other
/// callers wait. If it fails, panics or is dropped, the next caller may try: nothing is poisoned.
///
/// As in std, [`set`](Self::set) and the `get_or_` calls ignore interrupts while they wait for another's
/// initializer. They block the thread, so a task should use the `_async` forms if that initializer may
/// be a future that needs the same thread.
///
/// Any thread that has a reference can put a value in, so sharing needs `T: Send` as well:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(concurrent::OnceLock::<std::sync::MutexGuard<'static, u8>>::new());
/// ```
#[doc(alias = "OnceCell")]
#[doc(alias = "SetOnce")]
pub struct OnceLock<T> {
    once: RawOnce,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: one thread puts the value in, all share it, and another may take it out or drop it.
unsafe impl<T: Send + Sync> Sync for OnceLock<T> {}

// An initializer that panics leaves it empty.
impl<T: UnwindSafe> UnwindSafe for OnceLock<T> {}
impl<T: UnwindSafe + RefUnwindSafe> RefUnwindSafe for OnceLock<T> {}

/// How a wait to initialize ends.
enum Turn<'a, T> {
    Filled(&'a T),
    Mine(Attempt<'a>),
}

impl<T> OnceLock<T> {
    /// An empty cell.
    #[must_use]
    pub const fn new() -> Self {
        Self::holding(None)
    }

    const fn holding(value: Option<T>) -> Self {
        Self {
            once: RawOnce::new(value.is_some()),
            value: UnsafeCell::new(value),
        }
    }

    /// The value, if it has been made. This never waits.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        // SAFETY: a completed cell is full, and does not change while it is shared.
        let value = |cell: *const Option<T>| unsafe { (*cell).as_ref().unwrap_unchecked() };
        self.once.is_completed().then(|| self.value.with(value))
    }

    /// The value, if it has been made, to change.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        // SAFETY: the cell is borrowed uniquely.
        self.value.with_mut(|cell| unsafe { (*cell).as_mut() })
    }

    /// Puts `value` in if the cell is empty. It first waits for any initializer that is running.
    ///
    /// # Errors
    ///
    /// Hands `value` back if the cell is full.
    ///
    /// # Panics
    ///
    /// Panics if the cell's own initializer calls it.
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), T> {
        match self.take_turn() {
            Turn::Filled(_) => return Err(value),
            Turn::Mine(attempt) => self.fill(attempt, value),
        };
        Ok(())
    }

    /// The value, which `make` makes if the cell is empty.
    ///
    /// # Panics
    ///
    /// Panics if the cell's own initializer calls it. A panic in `make` leaves the cell empty, and
    /// goes on.
    #[inline]
    #[track_caller]
    pub fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        let Ok(value) = self.get_or_try_init(|| Ok::<_, Infallible>(make()));
        value
    }

    /// The value, which `make` tries to make if the cell is empty.
    ///
    /// ```
    /// let port = concurrent::OnceLock::<u16>::new();
    /// assert!(port.get_or_try_init(|| "http".parse()).is_err());
    /// assert_eq!(port.get_or_try_init(|| "80".parse()), Ok(&80));
    /// ```
    ///
    /// # Errors
    ///
    /// Fails, and leaves the cell empty, if `make` does.
    ///
    /// # Panics
    ///
    /// Panics as [`get_or_init`](Self::get_or_init) does.
    #[inline]
    #[track_caller]
    pub fn get_or_try_init<E>(&self, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        match self.get() {
            Some(value) => Ok(value),
            None => self.initialize(make),
        }
    }

    /// The value, for which `make` is awaited if the cell is empty. Otherwise `make` is never polled.
    ///
    /// Dropping the future while `make` is pending lets the next caller try. Until then the others
    /// wait for it, whether or not it is being polled.
    ///
    /// ```
    /// let key = concurrent::OnceLock::new();
    /// let made = concurrent::park::block_on(key.get_or_init_async(async { 42 }));
    /// assert_eq!(made, Ok(&42));
    /// ```
    ///
    /// # Panics
    ///
    /// The future panics as [`get_or_init`](Self::get_or_init) does.
    pub async fn get_or_init_async(&self, make: impl Future<Output = T>) -> &T {
        let make = async { Ok::<_, Infallible>(make.await) };
        let Ok(value) = self.get_or_try_init_async(make).await;
        value
    }

    /// Like [`get_or_init_async`](Self::get_or_init_async), with a future that can fail.
    ///
    /// # Errors
    ///
    /// Fails, and leaves the cell empty, if `make` does.
    ///
    /// # Panics
    ///
    /// The future panics as [`get_or_init`](Self::get_or_init) does.
    pub async fn get_or_try_init_async<E>(
        &self,
        make: impl Future<Output = Result<T, E>>,
    ) -> Result<&T, E> {
        let turn = self.look_async(|| {
            let turn = self.try_turn();
            if turn.is_none() {
                self.once.refuse_reentry(self.label());
            }
            turn
        });
        let attempt = match turn.await {
            Turn::Filled(value) => return Ok(value),
            Turn::Mine(attempt) => attempt,
        };
        let mut make = pin!(make);
        let value = poll_fn(|cx| attempt.run(|| make.as_mut().poll(cx))).await?;
        Ok(self.fill(attempt, value))
    }

    /// Waits until another caller has made the value.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, even if the value is there.
    ///
    /// # Panics
    ///
    /// Panics if the cell's own initializer calls it.
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> Result<&T, Interrupted> {
        self.wait_with(Wait::forever()).map_err(|_| Interrupted)
    }

    /// Waits for the value for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails at the timeout, or on an interrupt even if the value is there.
    #[inline]
    #[track_caller]
    pub fn wait_for(&self, timeout: Duration) -> Result<&T, WaitError> {
        self.wait_with(Wait::timeout(timeout))
    }

    /// Waits for the value until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails at the deadline, or on an interrupt even if the value is there.
    #[inline]
    #[track_caller]
    pub fn wait_until(&self, deadline: Instant) -> Result<&T, WaitError> {
        self.wait_with(Wait::deadline(deadline))
    }

    /// Waits for the value without blocking the thread.
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = &T> {
        self.look_async(|| self.get())
    }

    /// Takes the value out, and leaves the cell as good as new.
    pub fn take(&mut self) -> Option<T> {
        std::mem::take(self).into_inner()
    }

    /// Gives up the cell for its value.
    pub fn into_inner(self) -> Option<T> {
        self.value.into_inner()
    }

    fn label(&self) -> Blocker {
        Blocker::new("OnceLock", self)
    }

    #[inline]
    #[track_caller]
    fn wait_with(&self, wait: Wait) -> Result<&T, WaitError> {
        let wait = wait.interruptibly();
        wait.check_interrupt()?;
        self.once.wait_with(self.label(), wait, || self.get())
    }

    #[track_caller]
    fn look_async<R>(&self, mut look: impl FnMut() -> Option<R>) -> impl Future<Output = R> {
        let mut listener = self.once.ended().listener().on(self.label());
        async move { poll_fn(move |cx| listener.poll_with(cx, &mut look)).await }
    }

    /// A caller that loses the race to begin is woken when the winner's attempt ends.
    fn try_turn(&self) -> Option<Turn<'_, T>> {
        match self.once.state() {
            OnceState::Done => self.get().map(Turn::Filled),
            found => self.once.try_begin(found).map(Turn::Mine),
        }
    }

    #[track_caller]
    fn take_turn(&self) -> Turn<'_, T> {
        let turn = (self.once).wait_with(self.label(), Wait::forever(), || self.try_turn());
        turn.expect("nothing ends this wait")
    }

    #[cold]
    #[track_caller]
    fn initialize<E>(&self, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        match self.take_turn() {
            Turn::Filled(value) => Ok(value),
            Turn::Mine(attempt) => attempt.run(make).map(|value| self.fill(attempt, value)),
        }
    }

    /// `attempt` must be this cell's.
    fn fill(&self, attempt: Attempt<'_>, value: T) -> &T {
        // SAFETY: the attempt keeps other writers out, and nobody reads before it completes.
        (self.value).with_mut(|cell| unsafe { cell.write(Some(value)) });
        attempt.complete();
        self.get().expect("the attempt has completed")
    }
}

impl<T> Default for OnceLock<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> From<T> for OnceLock<T> {
    fn from(value: T) -> Self {
        Self::holding(Some(value))
    }
}

impl<T: Clone> Clone for OnceLock<T> {
    fn clone(&self) -> Self {
        Self::holding(self.get().cloned())
    }
}

impl<T: PartialEq> PartialEq for OnceLock<T> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq> Eq for OnceLock<T> {}

impl<T: fmt::Debug> fmt::Debug for OnceLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OnceLock").field(&self.get()).finish()
    }
}
