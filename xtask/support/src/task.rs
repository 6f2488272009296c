//! Polling futures by hand.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Wake, Waker};

/// A task that counts its wake-ups.
#[derive(Default)]
pub struct Task(AtomicUsize);

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

impl Task {
    pub fn new() -> Arc<Self> {
        Arc::default()
    }

    pub fn poll<F: Future + Unpin>(self: &Arc<Self>, future: &mut F) -> Poll<F::Output> {
        poll_with(&Arc::clone(self).into(), future)
    }

    /// Polls `future`, which must not be ready, and returns it.
    #[track_caller]
    pub fn start<F: Future>(self: &Arc<Self>, future: F) -> Pin<Box<F>> {
        let mut future = Box::pin(future);
        assert!(self.poll(&mut future).is_pending());
        future
    }

    /// The output of `future`, which must have woken this task and be ready.
    #[track_caller]
    pub fn finish<F: Future + Unpin>(self: &Arc<Self>, mut future: F) -> F::Output {
        assert!(self.was_woken(), "the task was not woken");
        match self.poll(&mut future) {
            Poll::Ready(output) => output,
            Poll::Pending => panic!("the future is still pending"),
        }
    }

    /// Whether it has been woken since this was last asked.
    pub fn was_woken(&self) -> bool {
        self.0.swap(0, SeqCst) > 0
    }
}

pub fn poll_with<F: Future + Unpin>(waker: &Waker, future: &mut F) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(waker))
}

/// What can be done to a waker.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WakerCall {
    Clone,
    Wake,
    Drop,
}

/// A waker that tells `hook` of everything that is done to it or to a clone.
pub fn hooked_waker(hook: impl Fn(WakerCall) + Send + Sync + 'static) -> Waker {
    type Hook = Box<dyn Fn(WakerCall) + Send + Sync>;

    /// Requires that `data` stands for a count, which this takes over if `consume`.
    unsafe fn call(data: *const (), consume: bool, what: WakerCall) -> Arc<Hook> {
        // SAFETY: required of the caller.
        let hook = unsafe {
            if !consume {
                Arc::increment_strong_count(data.cast::<Hook>());
            }
            Arc::from_raw(data.cast::<Hook>())
        };
        hook(what);
        hook
    }

    fn raw(hook: Arc<Hook>) -> RawWaker {
        static TABLE: RawWakerVTable = RawWakerVTable::new(
            // SAFETY: a waker has a count.
            |data| raw(unsafe { call(data, false, WakerCall::Clone) }),
            // SAFETY: as above, and this waker ends here.
            |data| drop(unsafe { call(data, true, WakerCall::Wake) }),
            // SAFETY: a waker has a count.
            |data| drop(unsafe { call(data, false, WakerCall::Wake) }),
            // SAFETY: as above, and this waker ends here.
            |data| drop(unsafe { call(data, true, WakerCall::Drop) }),
        );
        RawWaker::new(Arc::into_raw(hook).cast(), &TABLE)
    }

    // SAFETY: the functions of the table keep a waker's contract, on any thread.
    unsafe { Waker::from_raw(raw(Arc::new(Box::new(hook)))) }
}
