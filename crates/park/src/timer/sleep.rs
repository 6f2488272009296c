//! Sleeping in async code.

#![forbid(unsafe_code)]

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::keeper::{Action, Timer, revive_timer};

/// A future that is ready once `duration` has passed since this call. It works on any executor.
///
/// ```
/// use std::time::{Duration, Instant};
///
/// let start = Instant::now();
/// park::block_on(park::sleep_async(Duration::from_millis(2)))?;
/// assert!(start.elapsed() >= Duration::from_millis(2));
/// # Ok::<(), park::Interrupted>(())
/// ```
///
/// One timer thread wakes every such future. It starts when it is needed, and ends when it has been
/// idle for a tenth of a second. A duration too large for a deadline never passes.
///
/// # Panics
///
/// Polling the future panics if the timer thread is not running and the system cannot start it.
#[inline]
pub fn sleep_async(duration: Duration) -> Sleep {
    Sleep {
        deadline: Instant::now().checked_add(duration),
        timer: None,
    }
}

/// Like [`sleep_async`], until `deadline`.
///
/// # Panics
///
/// Polling the future panics if the timer thread is not running and the system cannot start it.
#[inline]
pub fn sleep_until_async(deadline: Instant) -> Sleep {
    Sleep {
        deadline: Some(deadline),
        timer: None,
    }
}

/// The future of [`sleep_async`] and [`sleep_until_async`]. Dropping it cancels the sleep.
#[derive(Debug)]
#[must_use = "a future does nothing unless it is awaited"]
pub struct Sleep {
    deadline: Option<Instant>,
    timer: Option<Timer>,
}

impl Future for Sleep {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Some(deadline) = self.deadline else {
            return Poll::Pending;
        };
        let is_pending = Instant::now() < deadline && {
            let action = Action::Wake(cx.waker().clone());
            match &self.timer {
                Some(timer) => {
                    revive_timer();
                    timer.replace(action)
                }
                None => {
                    let timer = Timer::with_action(deadline, action);
                    self.timer = Some(timer.unwrap_or_else(|error| panic!("{error}")));
                    true
                }
            }
        };
        if is_pending {
            return Poll::Pending;
        }
        self.timer = None;
        Poll::Ready(())
    }
}
