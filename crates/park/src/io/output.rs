//! Running a command and collecting what it prints.

use std::io::{self, ErrorKind, PipeReader, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::process::{Child, Command, Output, Stdio};

use rustix::event::PollFlags;
use rustix::io::ioctl_fionbio;

use super::child::wait_child;
use super::poll::until_ready;
use crate::blocker::Blocker;
use crate::error::Interrupted;
use crate::wait::Wait;
use crate::wake::Sleeper;

/// Runs `command` and collects its output, as [`Command::output`] does, unless the thread is
/// interrupted.
///
/// ```
/// use std::process::Command;
///
/// let output = park::io::output(Command::new("echo").arg("hello"))?;
/// assert_eq!(output.stdout, b"hello\n");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// Unless `command` says otherwise, the child's input is empty, and its output and errors are
/// collected. Those three settings stay in `command`.
///
/// # Errors
///
/// Fails on an interrupt, or as `Command::output` does. A child that has started is then killed and
/// reaped. Processes that the child started are not.
#[track_caller]
pub fn output(command: &mut Command) -> io::Result<Output> {
    let wait = (Wait::forever().interruptibly()).on(Blocker::new("child process", command));
    wait.check_interrupt()?;
    set_defaults(command);
    let mut child = command.spawn()?;
    collect(&mut child, &wait).inspect_err(|_| {
        // A child that may not be killed, such as one that has changed its user, may never end.
        if child.kill().is_ok() {
            let _ = child.wait();
        }
    })
}

/// A command tells which streams have been set only through its `Debug` form, which lists no others.
fn set_defaults(command: &mut Command) {
    let description = format!("{command:#?}");
    let is_unset = |stream| !description.contains(&format!("\n    {stream}: Some("));
    if is_unset("stdin") {
        command.stdin(Stdio::null());
    }
    if is_unset("stdout") {
        command.stdout(Stdio::piped());
    }
    if is_unset("stderr") {
        command.stderr(Stdio::piped());
    }
}

/// One of the child's pipes, until it ends, and what has come through it.
struct Stream {
    pipe: Option<PipeReader>,
    bytes: Vec<u8>,
}

impl Stream {
    fn new(pipe: Option<impl Into<OwnedFd>>) -> io::Result<Self> {
        let pipe = pipe.map(|pipe| PipeReader::from(pipe.into()));
        pipe.iter().try_for_each(|pipe| ioctl_fionbio(pipe, true))?;
        let bytes = Vec::new();
        Ok(Self { pipe, bytes })
    }

    /// Takes what is there, but no more than a pipe holds, so that the caller looks up in between.
    fn drain(&mut self) -> io::Result<()> {
        const MOST: usize = 1 << 16;
        let Some(pipe) = &self.pipe else {
            return Ok(());
        };
        match pipe.take(MOST as u64).read_to_end(&mut self.bytes) {
            Ok(..MOST) => self.pipe = None,
            Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
            _ => {}
        }
        Ok(())
    }
}

fn collect(child: &mut Child, wait: &Wait) -> io::Result<Output> {
    drop(child.stdin.take());
    let mut streams = [
        Stream::new(child.stdout.take())?,
        Stream::new(child.stderr.take())?,
    ];
    loop {
        let open = Vec::from_iter(
            streams
                .iter()
                .flat_map(|stream| &stream.pipe)
                .map(AsFd::as_fd),
        );
        if open.is_empty() {
            break;
        }
        until_ready(&open, PollFlags::IN, wait, &mut Sleeper::new())?.map_err(|_| Interrupted)?;
        streams.iter_mut().try_for_each(Stream::drain)?;
    }
    let [stdout, stderr] = streams.map(|stream| stream.bytes);
    Ok(Output {
        status: wait_child(child)?,
        stdout,
        stderr,
    })
}
