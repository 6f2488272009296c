//! Sleeping until a descriptor is ready, or the thread is told to stop.

use std::io;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::BorrowedFd;
use rustix::io::Errno;

use crate::error::WaitError;
use crate::parker::Signal;
use crate::record::Record;
use crate::slot;
use crate::sys::Bell;
use crate::wait::Wait;
use crate::wake::Sleeper;

/// How often a thread looks, when nothing can tell it.
pub(super) const LOOK_EVERY: Duration = Duration::from_millis(10);
/// Callers loop, so a timeout cut to what every system takes is merely an early return.
const LONGEST: Duration = Duration::from_secs(24 * 3600);

/// Waits until one of `sources`, of which there are one or two, may be ready for `events`. An error
/// or a hang-up counts, and it is for the next call on that source to report it, after any data that
/// is still unread.
///
/// `wait` must have been started. The outer error is the system's.
pub(super) fn until_ready(
    sources: &[BorrowedFd<'_>],
    events: PollFlags,
    wait: &Wait,
    sleeper: &mut Sleeper,
) -> io::Result<Result<(), WaitError>> {
    sleeper.show(wait);
    slot::with(|me| {
        let sleep = || {
            me.parker
                .doorbell
                .with(|bell| sleep(me, bell, sources, events, wait))
        };
        me.tokens.with(|token| {
            let Some(token) = token else { return sleep() };
            let mut outcome = Ok(Ok(()));
            token.watching(&mut || outcome = sleep());
            outcome
        })
    })
}

fn sleep(
    me: &Record,
    bell: Option<&Bell>,
    sources: &[BorrowedFd<'_>],
    events: PollFlags,
    wait: &Wait,
) -> io::Result<Result<(), WaitError>> {
    let mut all = [0, 1, 2].map(|index| match (sources.get(index), bell) {
        (None, Some(bell)) => PollFd::from_borrowed_fd(bell.descriptor(), PollFlags::IN),
        (source, _) => PollFd::from_borrowed_fd(*source.unwrap_or(&sources[0]), events),
    });
    let polled = &mut all[..sources.len() + usize::from(bell.is_some())];
    loop {
        // A token raises this. It is taken first, so that the check below sees why.
        me.parker.take(Signal::WAKE);
        if let Err(error) = wait.check() {
            return Ok(Err(error));
        }
        let timeout = match bell {
            Some(_) => wait.remaining().map(|time| time.min(LONGEST)),
            None => Some(
                wait.remaining()
                    .map_or(LOOK_EVERY, |time| time.min(LOOK_EVERY)),
            ),
        };
        let timeout = timeout.and_then(|time| Timespec::try_from(time).ok());
        let ends = Signal::INTERRUPT | Signal::WAKE;
        match me.parker.polling(ends, || poll(polled, timeout.as_ref())) {
            None | Some(Ok(0) | Err(Errno::INTR)) => continue,
            Some(Err(error)) => return Err(error.into()),
            Some(Ok(_)) => {}
        }
        let (own, of_bell) = polled.split_at(sources.len());
        if of_bell.iter().any(|bell| !bell.revents().is_empty()) {
            bell.inspect(|bell| bell.silence());
        }
        // So macOS answers for a device, which it cannot poll.
        if own
            .iter()
            .any(|source| source.revents().contains(PollFlags::NVAL))
        {
            std::thread::sleep(LOOK_EVERY);
        }
        if own.iter().any(|source| !source.revents().is_empty()) {
            return Ok(Ok(()));
        }
    }
}
