//! [`Event`], and a task's wait for one.

#![forbid(unsafe_code)]

use std::fmt;
use std::task::{Context, Poll};

use park::internal::{RawEvent, RawListener};
use park::{Blocker, Wait, WaitError};

use crate::waiters::Waiters;

/// Lets threads and async tasks wait until something is true, whatever data that is about.
///
/// A waiter gives a *look*: a closure that returns `Some` once it has what it wants. The waiter looks,
/// joins the event, looks again, and only then sleeps, so it cannot miss a change. Whoever makes the
/// change then notifies as many waiters as it is good for, and wakes each of them itself. So a waiter
/// that is slow to run, or a future that nothing polls, delays no other.
///
/// ```
/// use aqs::{Event, Wait};
/// use std::sync::atomic::{AtomicU32, Ordering::{Acquire, Release}};
///
/// static TICKETS: AtomicU32 = AtomicU32::new(0);
/// static PRINTED: Event = Event::new();
///
/// let take = || TICKETS.try_update(Acquire, Acquire, |left| left.checked_sub(1)).ok();
/// let thread = std::thread::spawn(move || PRINTED.wait_with(Wait::forever(), take));
/// let task = PRINTED.wait_async(take);
///
/// TICKETS.fetch_add(2, Release);
/// PRINTED.notify(2);
/// aqs::park::block_on(task)?;
/// thread.join().unwrap()?;
/// # Ok::<(), aqs::WaitError>(())
/// ```
///
/// An event stores nothing: a notification with nobody waiting does nothing. Waiters are notified
/// oldest first, and one whose look then fails keeps its place. One that gives up, or is dropped,
/// passes on a notification that it has not used. A look may also run when nothing has changed.
#[doc(alias = "EventCount")]
#[doc(alias = "Notify")]
#[derive(Default)]
#[repr(transparent)] // So that a blocker has this address.
pub struct Event(RawEvent);

impl Event {
    /// An event with nobody waiting.
    #[must_use]
    pub const fn new() -> Self {
        Self(RawEvent::new())
    }

    /// Wakes the `count` oldest waiters that have not been notified yet, and every
    /// [watcher](Self::watcher). With nobody waiting, this is a fence and one load.
    #[inline]
    pub fn notify(&self, count: usize) {
        self.0.notify(count);
    }

    /// Wakes every waiter.
    #[inline]
    pub fn notify_all(&self) {
        self.0.notify_all();
    }

    /// Like [`notify`](Self::notify) without the fence, so that with nobody waiting it is one load.
    ///
    /// It can miss a waiter, unless the change was made under a lock that the look takes, or by an
    /// atomic write with `SeqCst` ordering.
    #[inline]
    pub fn notify_relaxed(&self, count: usize) {
        self.0.notify_relaxed(count);
    }

    /// Blocks the calling thread until `look` finds something, and returns that.
    ///
    /// The first look comes before any test of the interrupt flag, and the last after the deadline.
    /// The thread does not spin, and nothing is allocated.
    ///
    /// # Errors
    ///
    /// Fails if `wait` ends first.
    #[inline]
    pub fn wait_with<R>(
        &self,
        wait: Wait,
        look: impl FnMut() -> Option<R>,
    ) -> Result<R, WaitError> {
        self.0.wait_with(wait, look)
    }

    /// A future that is ready once `look` finds something. It allocates if it has to wait.
    #[inline]
    #[track_caller]
    pub fn wait_async<R>(&self, look: impl FnMut() -> Option<R>) -> impl Future<Output = R> {
        self.0.wait_async(look)
    }

    /// What a future of your own keeps between polls, to wait as [`wait_async`](Self::wait_async) does.
    #[inline]
    #[track_caller]
    pub fn listener(&self) -> Listener<'_> {
        Listener(self.0.listener())
    }

    /// A listener that every notification wakes, as well as the waiters that it counts.
    ///
    /// It is for a task that might not take what it is told of, such as an idle stream or a choice
    /// among several events.
    #[inline]
    #[track_caller]
    pub fn watcher(&self) -> Listener<'_> {
        Listener(self.0.watcher())
    }

    /// The threads and tasks that wait, and have not been notified.
    #[inline]
    #[must_use]
    pub fn waiters(&self) -> Waiters<'_> {
        Waiters::new(self.0.queue())
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event").finish_non_exhaustive()
    }
}

/// An async task's wait for an [`Event`]. It costs nothing until it has to wait, and can be used again.
///
/// ```
/// use std::task::{Context, Poll, Waker};
///
/// let event = aqs::Event::new();
/// let (mut listener, mut cx) = (event.listener(), Context::from_waker(Waker::noop()));
/// assert_eq!(listener.poll_with(&mut cx, || None::<u8>), Poll::Pending);
/// event.notify(1);
/// assert!(!listener.is_waiting());
/// assert_eq!(listener.poll_with(&mut cx, || Some(7)), Poll::Ready(7));
/// ```
#[must_use = "a listener does nothing unless it is polled"]
pub struct Listener<'a>(RawListener<'a>);

impl Listener<'_> {
    /// Labels the wait for thread dumps, as [`Wait::on`] does.
    #[inline]
    pub fn on(self, blocker: Blocker) -> Self {
        Self(self.0.on(blocker))
    }

    /// Gives what `look` finds, and leaves the event. If it finds nothing, a notification will wake
    /// the task.
    #[inline]
    pub fn poll_with<R>(
        &mut self,
        cx: &mut Context<'_>,
        look: impl FnMut() -> Option<R>,
    ) -> Poll<R> {
        self.0.poll_with(cx, look)
    }

    /// Whether the last poll was pending, and no notification has come since.
    #[inline]
    pub fn is_waiting(&mut self) -> bool {
        self.0.is_waiting()
    }
}

impl fmt::Debug for Listener<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listener").finish_non_exhaustive()
    }
}
