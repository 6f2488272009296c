//! The wait that a receiver keeps between two polls as a stream.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

use locks::Mutex;

use super::ends::End;

/// It owns an end of its own, since it cannot borrow the one beside it.
type Sleeping = Pin<Box<dyn Future<Output = ()> + Send>>;

#[derive(Default)]
pub(super) struct StreamWait {
    sleeping: Mutex<Option<Sleeping>>,
    /// Whether there may be a wait. It is set only under an exclusive borrow.
    is_sleeping: AtomicBool,
}

// A poll that panics drops the wait.
impl UnwindSafe for StreamWait {}
impl RefUnwindSafe for StreamWait {}

impl StreamWait {
    pub(super) fn poll_next<T: Send + 'static>(
        &mut self,
        end: &End<T>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<T>> {
        let sleeping = self.sleeping.get_mut();
        loop {
            if let Some(mut sleep) = sleeping.take() {
                let poll = sleep.as_mut().poll(cx);
                *sleeping = poll.is_pending().then_some(sleep);
                *self.is_sleeping.get_mut() = poll.is_pending();
                ready!(poll);
            }
            if let Some(outcome) = end.try_take() {
                return Poll::Ready(outcome.ok());
            }
            let end = end.clone();
            *sleeping = Some(Box::pin(async move {
                if let Some(sleep) = end.enlist_taker() {
                    sleep.await;
                }
            }));
        }
    }

    /// Gives up the stream's place among the waiters.
    #[inline]
    pub(super) fn cancel(&self) {
        if self.is_sleeping.load(Relaxed) {
            self.is_sleeping.store(false, Relaxed);
            let _drops_after_unlocking = self.sleeping.lock().take();
        }
    }
}
