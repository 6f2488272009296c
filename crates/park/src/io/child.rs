//! Waiting for child processes.

use std::io;
use std::process::{Child, ExitStatus};
use std::time::Duration;

use super::poll::LOOK_EVERY;
use crate::blocker::Blocker;
use crate::wait::Wait;
use crate::wake::Sleeper;

/// Waits for `child` to exit, as [`Child::wait`] does, unless the thread is interrupted.
///
/// ```
/// # #[cfg(unix)] {
/// use std::process::Command;
///
/// let mut child = Command::new("sleep").arg("3600").spawn()?;
/// park::current().interrupt();
/// assert!(park::io::wait_child(&mut child).is_err());
/// child.kill()?;
/// assert!(!park::io::wait_child(&mut child)?.success());
/// # }
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// Like std's, it first closes the pipe to the child's input, if `child` still has one. On Linux 5.3
/// and later the exit wakes the thread. Elsewhere the thread looks, at most 10 ms apart.
///
/// # Errors
///
/// Fails on an interrupt, which leaves the child running, or as [`Child::try_wait`] does.
#[track_caller]
pub fn wait_child(child: &mut Child) -> io::Result<ExitStatus> {
    let wait = (Wait::forever().interruptibly()).on(Blocker::new("child process", child));
    wait.check_interrupt()?;
    drop(child.stdin.take());
    let mut sleeper = Sleeper::new();
    // A child that has not been reaped still has its id.
    #[cfg(target_os = "linux")]
    if child.try_wait()?.is_none() {
        use rustix::fd::AsFd;
        use rustix::process::{Pid, PidfdFlags, pidfd_open};

        if let Ok(exit) = pidfd_open(Pid::from_child(child), PidfdFlags::empty()) {
            super::poll::until_ready(
                &[exit.as_fd()],
                rustix::event::PollFlags::IN,
                &wait,
                &mut sleeper,
            )?
            .map_err(|_| crate::Interrupted)?;
        }
    }
    let mut nap = Duration::from_micros(100);
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        sleeper.sleep(&wait.no_later_than(std::time::Instant::now() + nap));
        wait.check_interrupt()?;
        nap = LOOK_EVERY.min(2 * nap);
    }
}
