//! Connecting and accepting.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, TcpStream};
#[cfg(unix)]
use std::os::unix::net::{self as unix, UnixListener, UnixStream};

use rustix::event::PollFlags;
use rustix::io::{Errno, ioctl_fionbio};
use socket2::{Domain, SockRef, Socket, Type};

use super::interruptible::{Interruptible, Source};
use super::poll::until_ready;
use crate::blocker::Blocker;
use crate::error::Interrupted;
use crate::wait::Wait;
use crate::wake::Sleeper;

impl Interruptible<TcpStream> {
    /// Opens a TCP connection to `address`. For a timeout, run it under a
    /// [token](crate::CancelToken::cancel_after) with a deadline.
    ///
    /// It takes an address and not a name, because a name lookup cannot be interrupted. Before
    /// Windows 10 version 2004 the system does not report a refusal, and the call waits on.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, which abandons the attempt, or as [`TcpStream::connect`] does.
    #[track_caller]
    pub fn connect(address: SocketAddr) -> io::Result<Self> {
        let wait = Wait::forever().interruptibly();
        wait.check_interrupt()?;
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        let stream = Self::new(socket.into())?;
        match SockRef::from(stream.get_ref()).connect(&address.into()) {
            Ok(()) => return Ok(stream),
            Err(error) if is_under_way(&error) => {}
            Err(error) => return Err(error),
        }
        let wait = wait.on(Blocker::new("connect", &stream));
        until_ready(
            &[stream.descriptor()],
            PollFlags::OUT,
            &wait,
            &mut Sleeper::new(),
        )?
        .map_err(|_| Interrupted)?;
        // The socket becomes ready whether the attempt has succeeded or failed.
        stream.get_ref().take_error()?.map_or(Ok(stream), Err)
    }
}

/// After a signal the attempt goes on too. Only on Windows does `WouldBlock` mean that it has begun.
fn is_under_way(error: &io::Error) -> bool {
    matches!(
        Errno::from_io_error(error),
        Some(Errno::INPROGRESS | Errno::INTR)
    ) || (cfg!(windows) && error.kind() == ErrorKind::WouldBlock)
}

impl Interruptible<TcpListener> {
    /// Waits for a connection, and returns it with the peer's address.
    ///
    /// ```
    /// use park::io::Interruptible;
    /// use std::net::{TcpListener, TcpStream};
    ///
    /// let listener = Interruptible::new(TcpListener::bind("127.0.0.1:0")?)?;
    /// let client = TcpStream::connect(listener.get_ref().local_addr()?)?;
    /// let (_stream, peer) = listener.accept()?;
    /// assert_eq!(peer, client.local_addr()?);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, which leaves any connection for the next call, or as
    /// [`TcpListener::accept`] does.
    #[track_caller]
    pub fn accept(&self) -> io::Result<(Interruptible<TcpStream>, SocketAddr)> {
        wrap_accepted(self.read_with(TcpListener::accept)?)
    }
}

#[cfg(unix)]
impl Interruptible<UnixListener> {
    /// Waits for a connection, and returns it with the peer's address.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, which leaves any connection for the next call, or as
    /// [`UnixListener::accept`] does.
    #[track_caller]
    pub fn accept(&self) -> io::Result<(Interruptible<UnixStream>, unix::SocketAddr)> {
        wrap_accepted(self.read_with(UnixListener::accept)?)
    }
}

fn wrap_accepted<T: Source, A>((stream, peer): (T, A)) -> io::Result<(Interruptible<T>, A)> {
    // Other systems hand the listener's mode down.
    if cfg!(not(any(target_os = "linux", target_os = "android"))) {
        ioctl_fionbio(&stream, false)?;
    }
    Ok((Interruptible::new(stream)?, peer))
}
