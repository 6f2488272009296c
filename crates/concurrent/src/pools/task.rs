//! [`Task`], which erases the type of a job and keeps a small one out of the heap.
//!
//! - T1. A task's `room` holds one live value of the type that its `table` was made for, until
//!   `run` or `drop` moves it out.

use std::cell::UnsafeCell;
use std::cmp::Ordering;
use std::fmt;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::NonNull;

use super::scoped::{Child, Claim, stint};
use super::unshared::Unshared;

/// What a [`Task`] holds.
pub(super) trait Job: Send + Sync + Sized + 'static {
    fn run(self);

    fn is_cancelled(&self) -> bool {
        false
    }

    fn priority(&self) -> i64 {
        0
    }

    /// Returns false if the job has no place for one.
    fn set_priority(&mut self, _: i64) -> bool {
        false
    }

    /// The task of a scope that the job stands for.
    fn child(&self) -> Option<&Child> {
        None
    }
}

impl<J: Job> Job for Box<J> {
    fn run(self) {
        J::run(*self);
    }

    fn is_cancelled(&self) -> bool {
        J::is_cancelled(self)
    }

    fn priority(&self) -> i64 {
        J::priority(self)
    }

    fn set_priority(&mut self, priority: i64) -> bool {
        J::set_priority(self, priority)
    }

    fn child(&self) -> Option<&Child> {
        J::child(self)
    }
}

/// Keeping the priority here spares every other task a word.
struct Ranked(Task, i64);

impl Job for Ranked {
    fn run(self) {
        self.0.run();
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    fn priority(&self) -> i64 {
        self.1
    }

    fn set_priority(&mut self, priority: i64) -> bool {
        self.1 = priority;
        true
    }

    fn child(&self) -> Option<&Child> {
        self.0.child()
    }
}

/// What a pool's queue holds in place of the closure of a listed child.
pub(super) struct Stub(pub(super) Child);

impl Job for Stub {
    fn run(self) {
        Claim::listed(&self.0).into_iter().for_each(stint::run);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_claimed()
    }

    fn child(&self) -> Option<&Child> {
        Some(&self.0)
    }
}

impl Drop for Stub {
    #[inline]
    fn drop(&mut self) {
        Claim::drop_stub(&self.0);
    }
}

impl<F: FnOnce() + Send + 'static> Job for Unshared<F> {
    fn run(self) {
        self.into_inner()();
    }
}

/// Enough for most closures. Each further word is copied through the queue by every task.
type Room = MaybeUninit<[usize; 5]>;

/// Each function requires a room that holds the table's type of job. The first two empty it.
struct Table {
    run: unsafe fn(*mut Room),
    drop: unsafe fn(*mut Room),
    is_cancelled: unsafe fn(*mut Room) -> bool,
    priority: unsafe fn(*mut Room) -> i64,
    child: unsafe fn(*mut Room) -> Option<NonNull<Child>>,
    set_priority: unsafe fn(*mut Room, i64) -> bool,
}

impl Table {
    const fn of<J: Job>() -> Self {
        Self {
            // SAFETY: the room holds a `J`, which the caller gives up.
            run: |room| unsafe { room.cast::<J>().read() }.run(),
            // SAFETY: as above.
            drop: |room| unsafe { room.cast::<J>().drop_in_place() },
            // SAFETY: the room holds a `J`, which is `Sync`.
            is_cancelled: |room| unsafe { &*room.cast::<J>() }.is_cancelled(),
            // SAFETY: as above.
            priority: |room| unsafe { &*room.cast::<J>() }.priority(),
            // SAFETY: as above.
            child: |room| unsafe { &*room.cast::<J>() }.child().map(NonNull::from),
            // SAFETY: the room holds a `J`, which the caller has to itself.
            set_priority: |room, new| unsafe { &mut *room.cast::<J>() }.set_priority(new),
        }
    }
}

/// A piece of work that has not run: what a pool queues, and what it hands back.
///
/// Running a task uses it up, so it runs at most once. If it has a
/// [`TaskHandle`](crate::TaskHandle) and is dropped unrun, the handle reports a cancellation. A
/// closure of up to five words is stored without allocating.
///
/// ```
/// use concurrent::ThreadPool;
///
/// let pool = ThreadPool::fixed(1);
/// pool.shutdown();
/// let rejected = pool.execute(|| println!("run by the caller")).unwrap_err();
/// rejected.into_task().run();
/// ```
#[doc(alias = "Runnable")]
#[must_use = "a task does nothing until it is run"]
pub struct Task {
    table: &'static Table,
    /// A cell, because a job may have interior mutability.
    room: UnsafeCell<Room>,
}

// SAFETY: every job is `Sync`, and `&self` leads only to `&J`.
unsafe impl Sync for Task {}

impl Task {
    /// A task that calls `f`.
    #[inline]
    pub fn new(f: impl FnOnce() + Send + 'static) -> Self {
        Self::from_job(Unshared::new(f))
    }

    /// The same task with a priority, which is otherwise zero. Tasks compare by that alone, so a
    /// pool on a [`PriorityBlockingQueue`](crate::PriorityBlockingQueue) starts the least first.
    ///
    /// ```
    /// use concurrent::{PriorityBlockingQueue, Task, ThreadPool};
    ///
    /// let pool = ThreadPool::builder().queue(PriorityBlockingQueue::new()).build()?;
    /// let (task, handle) = Task::with_handle(|| "urgent");
    /// pool.execute_task(task.with_priority(-1))?;
    /// assert_eq!(handle.join()?, "urgent");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_priority(self, priority: i64) -> Self {
        // SAFETY: T1, and the task is ours.
        if unsafe { (self.table.set_priority)(self.room.get(), priority) } {
            return self;
        }
        Self::from_job(Ranked(self, priority))
    }

    /// What [`with_priority`](Self::with_priority) set, or zero.
    #[must_use]
    pub fn priority(&self) -> i64 {
        // SAFETY: T1.
        unsafe { (self.table.priority)(self.room.get()) }
    }

    #[inline]
    pub(super) fn from_job<J: Job>(job: J) -> Self {
        if size_of::<J>() <= size_of::<Room>() && align_of::<J>() <= align_of::<Room>() {
            // SAFETY: just checked.
            unsafe { Self::in_place(job) }
        } else {
            // SAFETY: a box of a sized type is one word.
            unsafe { Self::in_place(Box::new(job)) }
        }
    }

    /// # Safety
    ///
    /// A `J` must be no larger and no more aligned than a [`Room`].
    #[inline]
    unsafe fn in_place<J: Job>(job: J) -> Self {
        let mut room = Room::uninit();
        // SAFETY: the caller's promise. This establishes T1.
        unsafe { room.as_mut_ptr().cast::<J>().write(job) };
        Self {
            table: const { &Table::of::<J>() },
            room: UnsafeCell::new(room),
        }
    }

    /// Runs the task on the calling thread, unless it has been cancelled. If its handle cancels it
    /// with an interrupt meanwhile, this thread's interrupt flag may still be set afterwards.
    ///
    /// # Panics
    ///
    /// Passes on the closure's panic, unless the task has a handle to report it.
    #[inline]
    pub fn run(self) {
        let this = ManuallyDrop::new(self);
        // SAFETY: T1, and the task is never used or dropped again.
        unsafe { (this.table.run)(this.room.get()) }
    }

    /// Whether the task's handle has cancelled it, so that running it would do nothing.
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        // SAFETY: T1.
        unsafe { (self.table.is_cancelled)(self.room.get()) }
    }

    #[inline]
    pub(super) fn child(&self) -> Option<&Child> {
        // SAFETY: T1, and the job has lent the child for as long as it is borrowed itself.
        unsafe { (self.table.child)(self.room.get()).map(|child| child.as_ref()) }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        // SAFETY: T1, and the task is never used again.
        unsafe { (self.table.drop)(self.room.get()) }
    }
}

/// By [priority](Task::priority) alone.
impl Ord for Task {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority().cmp(&other.priority())
    }
}

impl PartialOrd for Task {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// By [priority](Task::priority) alone.
impl PartialEq for Task {
    fn eq(&self, other: &Self) -> bool {
        self.priority() == other.priority()
    }
}

impl Eq for Task {}

impl fmt::Debug for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task")
            .field("cancelled", &self.is_cancelled())
            .finish_non_exhaustive()
    }
}
