//! The public methods that the two pools have in common.
//!
//! They are inherent methods of two distinct types, which neither a trait nor a generic can supply.
//! Each is a call into the [engine](super::engine) or into [`submit`].

#![forbid(unsafe_code)]

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};
use std::{fmt, io};

use park::{Interrupted, Wait, WaitError};

use super::error::{InvokeError, PoolConfigError};
use super::handle::TaskHandle;
use super::rejection::Rejected;
use super::scheduled::ScheduledThreadPool;
use super::status::{PoolState, PoolStats};
use super::submit;
use super::task::Task;
use super::thread_pool::ThreadPool;

macro_rules! pool_methods {
    ($pool:ident) => {
        /// Submitting tasks that are to run as soon as they can.
        impl $pool {
            /// Has the pool run `f`, with no handle to wait on. Its panic goes to the builder's `on_panic`.
            ///
            /// # Errors
            ///
            /// Hands the task back if the pool is shut down, or has no thread and cannot start
            /// one, or has a full queue and a policy to fail.
            #[inline]
            #[track_caller]
            pub fn execute(&self, f: impl FnOnce() + Send + 'static) -> Result<(), Rejected> {
                self.execute_task(Task::new(f))
            }

            /// Like [`execute`](Self::execute), for a task that some pool has handed back. Any
            /// handle to it goes on working.
            ///
            /// # Errors
            ///
            /// Fails as `execute` does.
            #[inline]
            #[track_caller]
            pub fn execute_task(&self, task: Task) -> Result<(), Rejected> {
                submit::execute(self, task)
            }

            /// Has the pool run `f`, and returns a handle to its value or its panic.
            ///
            /// The panic is the handle's alone: if that is dropped, the builder's `on_panic` is not told.
            ///
            /// # Errors
            ///
            /// Fails as [`execute`](Self::execute) does.
            #[track_caller]
            pub fn submit<T: Send + 'static>(
                &self,
                f: impl FnOnce() -> T + Send + 'static,
            ) -> Result<TaskHandle<T>, Rejected> {
                submit::with_result(self, f)
            }

            /// Runs all of `tasks`, waits for them, and returns their handles in the same order. The tasks
            /// run under the caller's [tokens](park::CancelToken).
            ///
            /// # Errors
            ///
            /// Fails if a task is rejected or the caller is interrupted. Unfinished tasks are
            /// then cancelled with an interrupt.
            #[doc(alias = "invokeAll")]
            #[track_caller]
            pub fn invoke_all<T: Send + 'static>(
                &self,
                tasks: impl IntoIterator<Item: FnOnce() -> T + Send + 'static>,
            ) -> Result<Vec<TaskHandle<T>>, InvokeError> {
                submit::all(tasks, Wait::forever(), self)
            }

            /// Like [`invoke_all`](Self::invoke_all), but after `timeout` it cancels the
            /// unfinished tasks and returns every handle.
            ///
            /// # Errors
            ///
            /// Fails as `invoke_all` does.
            #[track_caller]
            pub fn invoke_all_for<T: Send + 'static>(
                &self,
                tasks: impl IntoIterator<Item: FnOnce() -> T + Send + 'static>,
                timeout: Duration,
            ) -> Result<Vec<TaskHandle<T>>, InvokeError> {
                submit::all(tasks, Wait::timeout(timeout), self)
            }

            /// Like [`invoke_all_for`](Self::invoke_all_for), with a deadline.
            ///
            /// # Errors
            ///
            /// Fails as [`invoke_all`](Self::invoke_all) does.
            #[track_caller]
            pub fn invoke_all_until<T: Send + 'static>(
                &self,
                tasks: impl IntoIterator<Item: FnOnce() -> T + Send + 'static>,
                deadline: Instant,
            ) -> Result<Vec<TaskHandle<T>>, InvokeError> {
                submit::all(tasks, Wait::deadline(deadline), self)
            }

            /// Runs `tasks` until one returns without panicking, gives its value, and cancels
            /// the others with an interrupt. An `Err` that a task returns is a value like any other. The
            /// tasks run under the caller's [tokens](park::CancelToken).
            ///
            /// # Errors
            ///
            /// Fails if there is no task, if all panic or are cancelled, if one is rejected, or if the
            /// caller is interrupted.
            #[doc(alias = "invokeAny")]
            #[track_caller]
            pub fn invoke_any<T: Send + 'static>(
                &self,
                tasks: impl IntoIterator<Item: FnOnce() -> T + Send + 'static>,
            ) -> Result<T, InvokeError> {
                submit::any(tasks, Wait::forever(), self)
            }

            /// Like [`invoke_any`](Self::invoke_any), for at most `timeout`.
            ///
            /// # Errors
            ///
            /// Fails as `invoke_any` does, or at the timeout.
            #[track_caller]
            pub fn invoke_any_for<T: Send + 'static>(
                &self,
                tasks: impl IntoIterator<Item: FnOnce() -> T + Send + 'static>,
                timeout: Duration,
            ) -> Result<T, InvokeError> {
                submit::any(tasks, Wait::timeout(timeout), self)
            }

            /// Like [`invoke_any`](Self::invoke_any), until `deadline` at the latest.
            ///
            /// # Errors
            ///
            /// Fails as `invoke_any` does, or at the deadline.
            #[track_caller]
            pub fn invoke_any_until<T: Send + 'static>(
                &self,
                tasks: impl IntoIterator<Item: FnOnce() -> T + Send + 'static>,
                deadline: Instant,
            ) -> Result<T, InvokeError> {
                submit::any(tasks, Wait::deadline(deadline), self)
            }
        }

        /// Waiting for the tasks to run out.
        impl $pool {
            /// Waits until no task is queued or running, counting those that tasks submit meanwhile. The
            /// caller then sees all that the tasks wrote, and the pool stays open.
            ///
            /// ```
            /// use concurrent::{LongAdder, ThreadPool};
            ///
            /// static DONE: LongAdder = LongAdder::new();
            ///
            /// let pool = ThreadPool::fixed(2);
            /// for _ in 0..10 {
            ///     pool.execute(|| DONE.add(1))?;
            /// }
            /// pool.wait_idle()?;
            /// assert_eq!(DONE.sum(), 10);
            /// # Ok::<(), Box<dyn std::error::Error>>(())
            /// ```
            ///
            /// A timer that is not due yet is queued, so a pool with a periodic task is never idle.
            /// A task that was put straight into a shared queue can be missed in the instant that it passes
            /// to a thread. One that was submitted never is.
            ///
            /// # Errors
            ///
            /// Fails if the caller is interrupted first.
            ///
            /// # Panics
            ///
            /// Panics on one of the pool's own threads, which would wait for ever.
            #[doc(alias = "awaitQuiescence")]
            #[track_caller]
            pub fn wait_idle(&self) -> Result<(), Interrupted> {
                self.engine
                    .wait_idle(Wait::forever())
                    .map_err(|_| Interrupted)
            }

            /// Like [`wait_idle`](Self::wait_idle), for at most `timeout`.
            ///
            /// # Errors
            ///
            /// Fails on an interrupt or at the timeout.
            #[track_caller]
            pub fn wait_idle_for(&self, timeout: Duration) -> Result<(), WaitError> {
                self.engine.wait_idle(Wait::timeout(timeout))
            }

            /// Like [`wait_idle`](Self::wait_idle), until `deadline` at the latest.
            ///
            /// # Errors
            ///
            /// Fails on an interrupt or at the deadline.
            #[track_caller]
            pub fn wait_idle_until(&self, deadline: Instant) -> Result<(), WaitError> {
                self.engine.wait_idle(Wait::deadline(deadline))
            }
        }

        /// Settings and statistics. No change of a setting interrupts a running task.
        impl $pool {
            /// How many threads the pool keeps even when they are idle.
            #[doc(alias = "getCorePoolSize")]
            #[must_use]
            pub fn core_size(&self) -> usize {
                self.engine.limits().core_size
            }

            /// Sets the core size. Raising it starts threads for queued tasks, and lowering it
            /// retires the extra threads as soon as they are idle.
            ///
            /// # Errors
            ///
            /// Fails if the pool has a maximum size, and `size` is above it.
            #[doc(alias = "setCorePoolSize")]
            pub fn set_core_size(&self, size: usize) -> Result<(), PoolConfigError> {
                self.engine.set_core_size(size)
            }

            /// How long a thread beyond the core size stays idle before it retires.
            #[doc(alias = "getKeepAliveTime")]
            #[must_use]
            pub fn keep_alive(&self) -> Duration {
                self.engine.limits().keep_alive
            }

            /// Sets the keep-alive, for threads that are already idle too.
            ///
            /// # Errors
            ///
            /// Fails if `time` is zero while the core timeout is on.
            #[doc(alias = "setKeepAliveTime")]
            pub fn set_keep_alive(&self, time: Duration) -> Result<(), PoolConfigError> {
                self.engine.configure(|limits| limits.keep_alive = time)
            }

            /// Whether the keep-alive also retires threads within the core size.
            #[doc(alias = "allowsCoreThreadTimeOut")]
            #[must_use]
            pub fn core_timeout(&self) -> bool {
                self.engine.limits().core_timeout
            }

            /// Sets whether the keep-alive also retires threads within the core size.
            ///
            /// # Errors
            ///
            /// Fails if it is turned on while the keep-alive is zero.
            #[doc(alias = "allowCoreThreadTimeOut")]
            pub fn set_core_timeout(&self, on: bool) -> Result<(), PoolConfigError> {
                self.engine.set_core_timeout(on)
            }

            /// The stack size of threads that start from now on, unless it is std's default.
            #[must_use]
            pub fn stack_size(&self) -> Option<usize> {
                self.engine.limits().stack_size
            }

            /// Sets the stack size of threads that start from now on.
            pub fn set_stack_size(&self, bytes: usize) {
                self.engine.set_stack_size(bytes);
            }

            /// Starts one thread ahead of any task if the pool is below its core size, and says whether it
            /// did.
            ///
            /// # Errors
            ///
            /// Fails if the system cannot start a thread.
            #[doc(alias = "prestartCoreThread")]
            pub fn prestart_one(&self) -> io::Result<bool> {
                self.engine.prestart(1).map(|started| started == 1)
            }

            /// Starts threads ahead of any task until the pool has its core size, and says how many.
            ///
            /// # Errors
            ///
            /// Fails if the system cannot start a thread. Those already started stay.
            #[doc(alias = "prestartAllCoreThreads")]
            pub fn prestart(&self) -> io::Result<usize> {
                self.engine.prestart_all()
            }

            /// Counts the pool's threads and tasks.
            #[must_use]
            pub fn stats(&self) -> PoolStats {
                self.engine.stats()
            }
        }

        /// Shutting down.
        impl $pool {
            /// Refuses new tasks and lets the accepted ones finish. It does not wait for them.
            ///
            /// A [scope](crate::Scope) that is open runs all its tasks, even those that it spawns later, and
            /// the pool terminates only after that scope has ended.
            pub fn shutdown(&self) {
                self.engine.shutdown();
            }

            /// Refuses new tasks, interrupts the running ones and hands back the queued ones in
            /// order. It does not wait.
            ///
            /// Their handles report a cancellation once the tasks are dropped, and not before. An open
            /// [scope](crate::Scope) is cancelled at once, and what is handed back for its tasks does nothing.
            #[doc(alias = "shutdownNow")]
            pub fn shutdown_now(&self) -> Vec<Task> {
                self.engine.shutdown_now()
            }

            /// Shuts the pool down and lets its threads go, so that dropping it waits for nothing.
            ///
            /// An interrupt does not end std's I/O, so this is how a shutdown keeps a deadline. The threads end
            /// when their tasks do, or with the process.
            ///
            /// ```
            /// use std::time::Duration;
            ///
            /// let pool = concurrent::ThreadPool::fixed(2);
            /// pool.execute(|| std::thread::sleep(Duration::from_secs(3600)))?; // Deaf to interrupts.
            ///
            /// let grace = Duration::from_millis(10);
            /// pool.shutdown(); // Let the tasks finish,
            /// if pool.await_termination_for(grace).is_err() {
            ///     pool.shutdown_now(); // then ask them to stop,
            ///     if pool.await_termination_for(grace).is_err() {
            ///         pool.detach(); // and then leave them behind.
            ///     }
            /// }
            /// drop(pool);
            /// # Ok::<(), concurrent::Rejected>(())
            /// ```
            pub fn detach(&self) {
                self.engine.detach();
            }

            /// The stage that the pool has reached.
            #[must_use]
            pub fn state(&self) -> PoolState {
                self.engine.state()
            }

            /// Whether the pool has been shut down, in either way.
            #[must_use]
            pub fn is_shutdown(&self) -> bool {
                self.engine.is_shutdown()
            }

            /// Whether the pool has been shut down but has not terminated yet.
            #[must_use]
            pub fn is_terminating(&self) -> bool {
                matches!(self.state(), PoolState::Shutdown | PoolState::Stop)
            }

            /// Whether the pool is shut down, its tasks have ended, the builder's `on_termination` has run,
            /// and every thread has been joined.
            #[must_use]
            pub fn is_terminated(&self) -> bool {
                self.state() == PoolState::Terminated
            }

            /// Waits until the pool [is terminated](Self::is_terminated), which takes a
            /// shutdown.
            ///
            /// # Errors
            ///
            /// Fails if the caller is interrupted first.
            ///
            /// # Panics
            ///
            /// Panics if termination itself waits for the caller: on one of the pool's own threads, in its
            /// termination hook, or on a thread of another pool whose termination this one awaits.
            #[doc(alias = "awaitTermination")]
            #[track_caller]
            pub fn await_termination(&self) -> Result<(), Interrupted> {
                let wait = Wait::forever().interruptibly();
                self.engine.await_termination(wait).map_err(|_| Interrupted)
            }

            /// Like [`await_termination`](Self::await_termination), for at most `timeout`.
            ///
            /// # Errors
            ///
            /// Fails on an interrupt or at the timeout.
            #[track_caller]
            pub fn await_termination_for(&self, timeout: Duration) -> Result<(), WaitError> {
                let wait = Wait::timeout(timeout).interruptibly();
                self.engine.await_termination(wait)
            }

            /// Like [`await_termination`](Self::await_termination), until `deadline` at the
            /// latest.
            ///
            /// # Errors
            ///
            /// Fails on an interrupt or at the deadline.
            #[track_caller]
            pub fn await_termination_until(&self, deadline: Instant) -> Result<(), WaitError> {
                let wait = Wait::deadline(deadline).interruptibly();
                self.engine.await_termination(wait)
            }
        }

        /// Shuts the pool down and waits for it to terminate. It does not wait if termination itself waits
        /// for the caller, as it does for the pool's own threads, or after [`detach`](Self::detach).
        /// It sees that through the termination of other pools, but not through a join, a lock or a queue.
        ///
        /// An interrupt turns this into [`shutdown_now`](Self::shutdown_now). It then goes on
        /// waiting, and leaves the interrupt flag set.
        ///
        /// During a panic the queued tasks still run, but they and the running ones are interrupted, since
        /// they may be waiting for something that the panic has cut short. Timers that are not due, and
        /// periodic tasks, are then cancelled.
        impl Drop for $pool {
            fn drop(&mut self) {
                self.engine.close();
            }
        }

        // The caller's code runs only while the pool is consistent.
        impl UnwindSafe for $pool {}
        impl RefUnwindSafe for $pool {}

        impl fmt::Debug for $pool {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($pool))
                    .field("state", &self.state())
                    .field("stats", &self.stats())
                    .finish_non_exhaustive()
            }
        }
    };
}

pool_methods!(ThreadPool);
pool_methods!(ScheduledThreadPool);
