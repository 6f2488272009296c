//! Calling one function on many items, until one call stops the rest: the reader's side of the
//! [lanes](super::lanes).

#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use park::Wait;
use park::internal::shim::{AtomicBool, AtomicUsize, fence};

use super::context::Route;
use super::fallible::FirstError;
use super::lanes::{Lane, Map};
use super::runs::{Feed, Ring, Run};
use super::waiting::Context;
use crate::pools::error::{MapError, ScopeError};
use crate::pools::scoped::{Cause, Reach};
use crate::pools::thread_pool::ThreadPool;

/// How far a pool with no limit of its own is made to grow.
const MOST_THREADS: usize = 64;
/// A wake-up of the reader costs tens of microseconds, so shorter waits make it read further ahead.
const SHORT_WAIT: Duration = Duration::from_millis(5);
/// If a call returns this soon after the map began, the reader goes further ahead without waiting.
const QUICK: Duration = Duration::from_millis(1);
/// Half of the furthest that they make it read, on a small pool.
const WIDEST: usize = 256;
/// The same for each thread of a large one. It is enough to make the cost of a run negligible.
const WIDEST_EACH: usize = 32;
/// More slots than a system has threads.
const LARGEST_RING: usize = 1 << 16;

/// This asks a `Wait`, whose clock loom controls.
fn is_within(start: Instant, limit: Duration) -> bool {
    Wait::deadline(start + limit).remaining() != Some(Duration::ZERO)
}

/// Feeds the runs and spawns their lanes, until the items end or the scope is cancelled.
#[track_caller]
fn read<'a, T: Send, U: Send, F: Fn(T) -> Option<U> + Sync>(
    map: &'a Map<'a, T, U, F>,
    context: &'a Context<'a>,
    mut items: impl Iterator<Item = T>,
    feed: &mut Feed<'_, T, U>,
) {
    let (group, engine) = (&context.group, &context.pool.engine);
    let widest = WIDEST.max(map.threads.saturating_mul(WIDEST_EACH));
    // The reader gets twice this many items ahead, and then waits until it is this many ahead.
    let (mut half, opened) = (map.threads, Instant::now());
    let (mut read, mut finished, mut newest, mut room) = (0_usize, 0_usize, None, 0);
    let route = if engine.is_worker() {
        Route::Nearest
    } else {
        Route::Queue
    };
    // An interrupt cancels the scope with no help from this thread.
    let terms = context.terms().unconditionally();
    let await_finished = |goal: usize| {
        map.awaited.store(goal, Relaxed);
        map.finished.fetch_add(0, AcqRel);
        let is_met = || map.finished.load(Acquire).wrapping_sub(goal).cast_signed() >= 0;
        let _never_fails = context.wait(terms, || group.is_cancelled() || is_met());
        map.finished.load(Acquire)
    };
    while !group.is_cancelled()
        && let Some(mut item) = items.next()
    {
        if engine.crew.is_closed() {
            return group.cancel(Cause::Requested);
        }
        match newest {
            Some(run) if room > 0 => Run::push(run, item),
            _ => {
                // Runs that are held up on every thread but one still leave room to read on.
                room = half / map.threads;
                newest = loop {
                    match feed.begin(item, room) {
                        Ok(run) => break Some(run),
                        Err(_) if group.is_cancelled() => return,
                        Err(again) => item = again,
                    }
                    finished = await_finished(finished.wrapping_add(1));
                };
            }
        }
        (read, room) = (read.wrapping_add(1), room - 1);
        // Until a call returns each item gets a lane, so that a pool with a short queue grows.
        let is_first = read / 2 < map.threads && map.finished.load(Relaxed) == 0;
        map.read.store(read, Release);
        let is_needed = || {
            fence(SeqCst);
            map.unstarted[0].load(Relaxed) == 0
        };
        if is_first || (map.lanes.load(Acquire) < map.threads && is_needed()) {
            map.lanes.fetch_add(1, AcqRel); // M1
            Lane::spawn(map, context, route);
        }
        if read.wrapping_sub(finished) / 2 >= half {
            let start = Instant::now();
            finished = map.finished.load(Acquire);
            let seems_quick = finished > 0 && is_within(opened, QUICK);
            if !seems_quick || half == widest {
                finished = await_finished(read.wrapping_sub(half));
            }
            if half < widest && is_within(start, SHORT_WAIT) {
                half = widest.min(4 * half);
            }
        }
    }
}

impl ThreadPool {
    /// The values of `f` in order, or else its first error.
    #[track_caller]
    fn map_until_error<T: Send, U: Send, E: Send>(
        &self,
        reach: Reach,
        items: impl IntoIterator<Item = T>,
        f: impl Fn(T) -> Result<U, E> + Sync,
    ) -> Result<Vec<U>, ScopeError<E>> {
        let limits = self.engine.limits();
        let threads = (limits.max_size.min(MOST_THREADS)).max(limits.core_size);
        let ring = Ring::new((4 * threads.min(LARGEST_RING / 4)).next_power_of_two());
        let (error, mut feed) = (FirstError::new(), Feed::new(&ring));
        let (context, opening) = Context::open(self, None, reach);
        let map = Map {
            f: |item| {
                f(item)
                    .map_err(|first| error.offer(first, &context.group))
                    .ok()
            },
            ring: &ring,
            unstarted: CachePadded::default(),
            read: CachePadded::default(),
            threads,
            reader: park::current_id(),
            is_read: AtomicBool::new(false),
            lanes: CachePadded::default(),
            finished: CachePadded::default(),
            awaited: AtomicUsize::new(0),
        };
        context.run(opening, || {
            if !context.is_admitted {
                context.group.cancel(Cause::Requested);
            }
            read(&map, &context, items.into_iter(), &mut feed);
            map.is_read.store(true, Relaxed);
        });
        error.verdict(&context)?;
        Ok(feed.finish())
    }
}

/// Calling one function on many items.
impl ThreadPool {
    /// Calls `f` on each of `items` on the pool's threads, and returns the values in the same
    /// order.
    ///
    /// The calls run in a [`Scope`](crate::Scope), so `f` and the items may borrow. The first error drops the
    /// items that are waiting and interrupts the calls that are running.
    ///
    /// `items` may be long or endless, because the calling thread reads it only a bounded way ahead
    /// of the calls that have ended. The bound is two items for each thread. While the calls are
    /// quick it grows to 512, or to 64 for each thread if that is more. An error does not end a read of `items` that blocks.
    ///
    /// Several calls may run as one task, which the task hooks and the statistics count once.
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
        self.map_until_error(Reach::Interrupt, items, f)
            .map_err(|error| match error {
                ScopeError::Failed(error) => MapError::Failed(error),
                ScopeError::Interrupted => MapError::Interrupted,
                _ => MapError::Cancelled,
            })
    }

    /// Calls `f` on `items` on the pool's threads until one call succeeds, and returns its value.
    ///
    /// The calls run under the token of a [`TryScope`](crate::TryScope), which the first success
    /// cancels. That drops the items that are waiting, and fails every interruptible call of those that
    /// are running. This returns when they have stopped. It reads `items` as
    /// [`try_map`](Self::try_map) does, and no more calls run at once than the pool has threads.
    ///
    /// ```
    /// use concurrent::{ScopeError, ThreadPool, park};
    /// use std::time::Duration;
    ///
    /// let pool = ThreadPool::fixed(3);
    /// let ask = |millis| park::sleep(Duration::from_millis(millis)).map(|()| millis);
    /// assert_eq!(pool.first_ok([3_600_000, 1, 3_600_000], ask), Ok(1));
    ///
    /// let refuse = |replica| Err::<(), _>(replica);
    /// assert_eq!(pool.first_ok(["a", "b"], refuse), Err(ScopeError::Failed(vec!["a", "b"])));
    /// ```
    ///
    /// # Errors
    ///
    /// If every call fails, fails with their errors in the order of the items, which is an empty list
    /// if there are none. Also fails if the caller is interrupted or the pool is shut down.
    ///
    /// # Panics
    ///
    /// Panics as `try_map` does.
    #[doc(alias = "race")]
    #[doc(alias = "select_ok")]
    #[doc(alias = "ShutdownOnSuccess")]
    #[track_caller]
    pub fn first_ok<I, F, U, E>(&self, items: I, f: F) -> Result<U, ScopeError<Vec<E>>>
    where
        I: IntoIterator<Item: Send>,
        F: Fn(I::Item) -> Result<U, E> + Sync,
        U: Send,
        E: Send,
    {
        // A success is what stops this map.
        match self.map_until_error(Reach::Token, items, |item| f(item).map_or_else(Ok, Err)) {
            Ok(errors) => Err(ScopeError::Failed(errors)),
            Err(ScopeError::Failed(value)) => Ok(value),
            Err(error) => Err(error.map(|_| Vec::new())),
        }
    }
}
