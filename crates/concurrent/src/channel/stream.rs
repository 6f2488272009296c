//! The wait that a receiver keeps between two polls as a stream.
//!
//! A stream may be left idle for ever, so it only *watches*: it is woken for every value, as well as
//! the waiter whose turn that is, and it makes no claim.

use std::future::poll_fn;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::task::{Context, Poll};

use locks::Mutex;

use super::ends::Link;
use super::flavor::Flavor;
use crate::queues::{Call, Side, Visit};

/// It has a link of its own, since it cannot borrow the end beside it.
type Next<T> = Pin<Box<dyn Future<Output = Option<T>> + Send>>;

/// The lock is never taken. It lets a receiver be shared, which the future need not allow.
pub(super) struct StreamWait<T>(Mutex<Option<Next<T>>>);

// A poll that panics drops the wait.
impl<T> UnwindSafe for StreamWait<T> {}
impl<T> RefUnwindSafe for StreamWait<T> {}

impl<T> StreamWait<T> {
    pub(super) const fn new() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Send + 'static> StreamWait<T> {
    #[inline]
    pub(super) fn poll_next(
        &mut self,
        link: &Link<Flavor<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<T>> {
        let waiting = self.0.get_mut();
        if let (None, Flavor::Buffered(queue)) = (&waiting, &**link) {
            if let Some(front) = queue.at_once(Side::Front) {
                return Poll::Ready(Some(front.take()));
            }
            let mut slot = None;
            if queue.linger(&mut Call::Take(&mut slot)).is_some() {
                return Poll::Ready(slot);
            }
        }
        let mut next = (waiting.take()).unwrap_or_else(|| Box::pin(watch(link.clone())));
        let poll = next.as_mut().poll(cx);
        *waiting = poll.is_pending().then_some(next);
        poll
    }
}

async fn watch<T>(link: Link<Flavor<T>>) -> Option<T> {
    let watcher = link.event(Side::Front).watcher().on(link.blocker());
    let mut visit = Some(Visit::without_turn(watcher));
    poll_fn(|cx| {
        let mut slot = None;
        (link.poll(&mut visit, &mut Call::Take(&mut slot), cx)).map(|_| slot)
    })
    .await
}
