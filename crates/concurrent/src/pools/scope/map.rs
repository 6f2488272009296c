//! A map over a scope that stops at its first error.
//!
//! The caller, or *reader*, puts the items in one buffer. Each task of the scope is a *batch*: it
//! takes and maps items one at a time, until the buffer is empty or it has reached the batch size.
//! So quick calls share the cost of a task, a slow call holds no other item up, and the pool's
//! other tasks still get their share of its threads.
//!
//! - M1. The reader spawns a batch with each item, unless the unstarted batches are already as many
//!   as the buffered items, or can map them all with one batch to spare for each thread.
//!
//! At most one batch on each thread can be held up by a slow call. So while any item is buffered,
//! some batch is unstarted: an idle thread has a task to take, and a cancellation has one to drop.

#![forbid(unsafe_code)]

use std::collections::VecDeque;
use std::mem;
use std::time::{Duration, Instant};

use locks::Mutex;
use park::WaitError;

use super::context::Context;
use super::spawn::Scope;
use crate::pools::error::MapError;
use crate::pools::panic::discard;
use crate::pools::thread_pool::ThreadPool;

/// How far a pool with no limit of its own is made to grow.
const MOST_THREADS: usize = 64;
/// A wake-up of the reader costs tens of microseconds, so shorter waits make it read further ahead.
const SHORT_WAIT: Duration = Duration::from_millis(5);
/// Half of the furthest that they make it read.
const WIDEST: usize = 256;
/// Enough calls to make the cost of their task, about a microsecond, negligible.
const LARGEST_BATCH: usize = 32;

struct Buffer<T, U> {
    items: VecDeque<T>,
    /// The values so far, up to the first call that has not returned.
    values: Vec<U>,
    /// A place for the value of each later item that has left the buffer, in order.
    later: VecDeque<Option<U>>,
    /// How many items have been read and have no value yet.
    open: usize,
    /// A reader that has opened twice this many waits until they are down to this.
    half: usize,
    /// It never falls, which M1 relies on.
    batch_size: usize,
    unstarted_batches: usize,
}

impl<T, U> Buffer<T, U> {
    fn next(&mut self) -> Option<(usize, T)> {
        let item = self.items.pop_front()?;
        self.later.push_back(None);
        Some((self.values.len() + self.later.len() - 1, item))
    }

    fn put(&mut self, index: usize, value: U) {
        self.later[index - self.values.len()] = Some(value);
        while let Some(value) = self.later.pop_front_if(|place| place.is_some()) {
            self.values.extend(value);
        }
        self.open -= 1;
    }

    /// M1.
    fn needs_batch(&self, threads: usize) -> bool {
        let covered =
            (self.unstarted_batches.saturating_sub(threads)).saturating_mul(self.batch_size);
        self.unstarted_batches.max(covered) < self.items.len()
    }
}

/// What a failed map leaves may have destructors that panic.
impl<T, U> Drop for Buffer<T, U> {
    fn drop(&mut self) {
        discard(self.items.drain(..));
        discard(self.values.drain(..));
        discard(self.later.drain(..));
    }
}

/// The error of the first call to fail. A later panic may unwind past it, and its destructor may
/// panic too.
struct FirstError<E>(Mutex<Option<E>>);

impl<E> Drop for FirstError<E> {
    fn drop(&mut self) {
        discard(self.0.get_mut().take());
    }
}

/// A task of the map. If it is dropped unstarted, or ends after a cancellation, the map is over.
struct Batch<'scope, T, U> {
    buffer: &'scope Mutex<Buffer<T, U>>,
    context: &'scope Context<'scope>,
    started: bool,
}

impl<T, U> Batch<'_, T, U> {
    fn run(mut self, f: impl Fn(T) -> Option<U>) {
        let Context { pool, group, .. } = self.context;
        let mut buffer = self.buffer.lock();
        self.started = true;
        buffer.unstarted_batches -= 1;
        let (mut calls_left, mut next) = (buffer.batch_size, buffer.next());
        drop(buffer);
        while let Some((index, item)) = next {
            let Some(value) = f(item) else { return };
            calls_left -= 1;
            if calls_left > 0 {
                // As between tasks. An interrupt that stops the map is sent after its cause is set.
                park::interrupted();
                if pool.engine.is_stopping() {
                    group.cancel();
                }
            }
            let mut buffer = self.buffer.lock();
            buffer.put(index, value);
            next = (calls_left > 0 && !group.is_cancelled())
                .then(|| buffer.next())
                .flatten();
            let has_made_room = buffer.open == buffer.half;
            drop(buffer);
            if has_made_room {
                group.event.notify();
            }
        }
    }
}

impl<T, U> Drop for Batch<'_, T, U> {
    fn drop(&mut self) {
        let group = &self.context.group;
        if !self.started {
            group.cancel();
        }
        if group.is_cancelled() {
            let mut buffer = self.buffer.lock();
            buffer.unstarted_batches -= usize::from(!self.started);
            let unwanted = mem::take(&mut buffer.items);
            drop(buffer);
            for item in unwanted {
                group.guard(|| drop(item));
            }
        }
    }
}

/// Feeds `buffer` and spawns its batches, until the items end or the scope is cancelled.
#[track_caller]
fn read<'scope, T: Send, U: Send>(
    scope: &'scope Scope<'scope, '_>,
    buffer: &'scope Mutex<Buffer<T, U>>,
    mut items: impl Iterator<Item = T>,
    f: impl Fn(T) -> Option<U> + Copy + Send + 'scope,
) -> Result<(), WaitError> {
    let (context, group) = (&scope.context, &scope.context.group);
    let limits = context.pool.engine.limits();
    let narrowest = (limits.max_size.min(MOST_THREADS)).max(limits.core_size);
    buffer.lock().half = narrowest;
    let spawn_batch = || {
        let batch = Batch {
            buffer,
            context,
            started: false,
        };
        scope.spawn(move || batch.run(f));
    };
    let mut has_batch = true;
    while !group.is_cancelled()
        && let Some(item) = items.next()
    {
        let mut locked = buffer.lock();
        locked.items.push_back(item);
        locked.open += 1;
        has_batch = locked.needs_batch(limits.max_size);
        locked.unstarted_batches += usize::from(has_batch);
        let (open, half) = (locked.open, locked.half);
        drop(locked);
        match has_batch {
            true => spawn_batch(),
            false => context.notice(),
        }
        if open / 2 >= half {
            let start = Instant::now();
            let has_room = || group.is_cancelled() || buffer.lock().open <= half;
            context.wait(context.terms(), has_room, || group.oldest_unstarted())?;
            if start.elapsed() < SHORT_WAIT && half < WIDEST {
                let mut buffer = buffer.lock();
                buffer.half = WIDEST.min(2 * half);
                // An owner that runs batches itself must get to look at its flag after each call.
                if !context.owner_is_worker {
                    buffer.batch_size = LARGEST_BATCH.min(buffer.half / narrowest);
                }
            }
        }
    }
    if !has_batch {
        // This finds out whether the pool was shut down before the last items were read.
        buffer.lock().unstarted_batches += 1;
        spawn_batch();
    }
    Ok(())
}

impl ThreadPool {
    /// Calls `f` on each of `items` on the pool's threads, and returns the values in the same
    /// order.
    ///
    /// The calls run in a [`Scope`], so `f` and the items may borrow. The first error drops the
    /// items that are waiting and interrupts the calls that are running.
    ///
    /// `items` may be long or endless, because the calling thread reads it only a bounded way ahead
    /// of the calls that have ended. The bound is two items for each thread, and up to 512 while the
    /// calls are quick. An error does not end a read of `items` that blocks.
    ///
    /// Several quick calls may run as one task, which the task hooks and the statistics count once.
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
        self.engine.assert_not_forked();
        if self.is_shutdown() {
            return Err(MapError::Cancelled);
        }
        let buffer = Mutex::new(Buffer {
            items: VecDeque::new(),
            values: Vec::new(),
            later: VecDeque::new(),
            open: 0,
            half: 0,
            batch_size: 1,
            unstarted_batches: 0,
        });
        let mut failure = FirstError(Mutex::new(None));
        let (first_error, engine, f) = (&failure.0, &*self.engine, &f);
        let is_complete = self.try_scope(None, |scope| {
            let (context, group) = (&scope.context, &scope.context.group);
            let fail = move |error| {
                // Once tasks are being interrupted, an error may be only the effect of that.
                let mut first = first_error.lock();
                if first.is_none() && !group.is_cancelled() && !engine.is_stopping() {
                    *first = Some(error);
                }
                drop(first);
                scope.cancel();
            };
            let call = move |item| f(item).map_err(fail).ok();
            let _noticed = read(scope, &buffer, items.into_iter(), call);
            context.wait_for_children(context.terms());
            !group.is_cancelled()
        });
        let is_complete = is_complete.map_err(|_| MapError::Interrupted)?;
        match (is_complete, failure.0.get_mut().take()) {
            (_, Some(error)) => Err(MapError::Failed(error)),
            (false, None) => Err(MapError::Cancelled),
            (true, None) => Ok(mem::take(&mut buffer.into_inner().values)),
        }
    }
}
