//! A map over a scope that stops at its first error.

#![forbid(unsafe_code)]

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use locks::Mutex;
use park::WaitError;
use park::internal::shim::AtomicUsize;

use super::context::Context;
use super::handle::ScopedHandle;
use super::spawn::Scope;
use crate::pools::error::MapError;
use crate::pools::thread_pool::ThreadPool;

/// Limits how many items have been read and have yet to be mapped.
struct Window {
    open: CachePadded<AtomicUsize>,
    /// A reader that has opened twice this many waits until they are down to this. It never falls.
    half: AtomicUsize,
}

impl Window {
    /// How far a pool with no limit of its own is made to grow.
    const MOST_THREADS: usize = 64;
    /// A wake-up of the reader costs tens of microseconds, so shorter waits widen the window.
    const SHORT_WAIT: Duration = Duration::from_millis(5);
    /// Half of the widest that they make it.
    const WIDEST: usize = 256;

    fn new(pool: &ThreadPool) -> Self {
        let limits = pool.engine.limits();
        let threads = (limits.max_size.min(Self::MOST_THREADS)).max(limits.core_size);
        Self {
            open: AtomicUsize::new(0).into(),
            half: AtomicUsize::new(threads),
        }
    }

    /// Waits until at most half of the places are taken.
    #[track_caller]
    fn wait(&self, context: &Context<'_>) -> Result<(), WaitError> {
        let (start, half) = (Instant::now(), self.half.load(Relaxed));
        let has_room = || self.open.load(Relaxed) <= half;
        context.wait(context.terms(), has_room, || {
            context.group.oldest_unstarted()
        })?;
        if start.elapsed() < Self::SHORT_WAIT && half < Self::WIDEST {
            self.half.store(Self::WIDEST.min(2 * half), Relaxed);
        }
        Ok(())
    }
}

/// One item's place in the window.
struct Place<'scope> {
    window: &'scope Window,
    context: &'scope Context<'scope>,
    started: bool,
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        if !self.started {
            self.context.group.cancel();
        }
        // Pairs with the release in `map`, so that a reader waits for the same `half` as this sees.
        if self.window.open.fetch_sub(1, Acquire) - 1 == self.window.half.load(Relaxed) {
            self.context.group.event.notify();
        }
    }
}

/// Gives `None` if the scope is cancelled.
#[track_caller]
fn map<'scope, T: Send + 'scope, U: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    window: &'scope Window,
    mut items: impl Iterator<Item = T>,
    f: impl Fn(T) -> Option<U> + Copy + Send + 'scope,
) -> Option<Vec<U>> {
    let (context, mut handles, mut values) = (&scope.context, VecDeque::new(), Vec::new());
    // A task that panics cancels the scope before it finishes, so its panic is left to the scope.
    let take = |handle: ScopedHandle<'_, Option<U>>| {
        (!scope.is_cancelled()).then(|| handle.child.take().ok()?)?
    };
    while !scope.is_cancelled()
        && let Some(item) = items.next()
    {
        let open = window.open.fetch_add(1, Release) + 1;
        let place = Place {
            window,
            context,
            started: false,
        };
        handles.push_back(scope.spawn(move || {
            let mut place = place;
            place.started = true;
            let value = f(item);
            drop(place);
            value
        }));
        if open / 2 >= window.half.load(Relaxed) {
            window.wait(context).ok()?;
        }
        while let Some(handle) = handles.pop_front_if(|handle| handle.is_finished()) {
            values.push(take(handle)?);
        }
    }
    context.wait_for_children(context.terms());
    for handle in handles {
        values.push(take(handle)?);
    }
    (!scope.is_cancelled()).then_some(values)
}

impl ThreadPool {
    /// Calls `f` on each of `items` on the pool's threads, and returns the values in the same
    /// order.
    ///
    /// The first error cancels the other calls as a [`Scope`] does, and the items may borrow as its
    /// tasks do. The caller reads `items` only a bounded way ahead of the calls that have ended, so
    /// it may be long or endless. The bound is two items for each thread, and up to 512 while the
    /// calls are quick.
    ///
    /// ```
    /// use concurrent::{MapError, ThreadPool};
    ///
    /// let pool = ThreadPool::fixed(2);
    /// assert_eq!(pool.try_map("1 2 3".split(' '), str::parse::<u8>), Ok(vec![1, 2, 3]));
    /// assert!(matches!(pool.try_map(0.., u8::try_from), Err(MapError::Failed(_))));
    /// ```
    ///
    /// # Errors
    ///
    /// Fails with the error of the call that fails first, which need not be that of the first item.
    /// Also fails if the caller is interrupted or the pool is shut down.
    ///
    /// # Panics
    ///
    /// Resumes the first panic of `f` or of `items`, and panics as [`scope`](Self::scope) does.
    #[track_caller]
    pub fn try_map<I, F, U, E>(&self, items: I, f: F) -> Result<Vec<U>, MapError<E>>
    where
        I: IntoIterator<Item: Send>,
        F: Fn(I::Item) -> Result<U, E> + Sync,
        U: Send,
        E: Send,
    {
        let (window, failure, f) = (&Window::new(self), Mutex::new(None), &f);
        if self.is_shutdown() {
            return Err(MapError::Cancelled);
        }
        let (first_error, engine) = (&failure, &*self.engine);
        let values = self.try_scope(None, |scope| {
            let fail = move |error| {
                // Once tasks are being interrupted, an error may be no more than the effect of
                // that.
                let mut first = first_error.lock();
                if first.is_none() && !scope.is_cancelled() && !engine.is_stopping() {
                    *first = Some(error);
                }
                drop(first);
                scope.cancel();
            };
            map(scope, window, items.into_iter(), move |item| {
                f(item).map_err(fail).ok()
            })
        });
        match (values, failure.into_inner()) {
            (Err(_), _) => Err(MapError::Interrupted),
            (Ok(_), Some(error)) => Err(MapError::Failed(error)),
            (Ok(values), None) => values.ok_or(MapError::Cancelled),
        }
    }
}
