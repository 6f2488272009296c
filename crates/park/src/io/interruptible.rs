//! The wrapper that makes reads and writes interruptible.

use std::fmt;
use std::io::{self, ErrorKind, IoSlice, IoSliceMut, Read, Write};
#[cfg(unix)]
use std::os::fd::AsFd as AsDescriptor;
#[cfg(windows)]
use std::os::windows::io::AsSocket as AsDescriptor;
use std::time::Instant;

use rustix::event::PollFlags;
use rustix::fd::{AsFd, BorrowedFd};
use socket2::SockRef;

use super::mode::Mode;
use super::poll::until_ready;
use crate::blocker::Blocker;
use crate::error::{Interrupted, WaitError};
use crate::spin::Spin;
use crate::wait::Wait;
use crate::wake::Sleeper;

/// What an [`Interruptible`] can wrap: any type that is `AsFd` on Unix, or `AsSocket` on Windows.
pub trait Source: AsDescriptor {}

impl<T: AsDescriptor> Source for T {}

/// A socket, a pipe or a terminal whose reads and writes an interrupt or a token ends.
///
/// ```
/// use park::io::Interruptible;
/// use std::net::UdpSocket;
///
/// let socket = Interruptible::new(UdpSocket::bind("127.0.0.1:0")?)?;
/// let listener = park::spawn(move || socket.read_with(|udp| udp.recv_from(&mut [0; 512])));
/// listener.thread().interrupt();
/// assert!(listener.join().unwrap().is_err());
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// It is [`Read`] and [`Write`] if `T` is, and likewise by reference, so one thread can read while
/// another writes. Interrupting one thread does not disturb the others. A socket's own timeouts apply,
/// with the errors that std gives for them. A write returns once it has written something.
///
/// # Blocking mode
///
/// The wrapper works by making the descriptor non-blocking, and all copies of a descriptor share that
/// mode.
///
/// - A socket is non-blocking until the last wrapper around it or a copy of it is dropped or
///   [unwrapped](Self::into_inner). Meanwhile a plain read or write on a copy can fail with
///   `WouldBlock`, so wrap the copies too.
/// - A fork copies the wrapper. So after a fork, dropping it leaves the socket non-blocking for the
///   other process, and only one that has the socket to itself should unwrap it.
/// - A pipe or a terminal is non-blocking only for the moment of each attempt, and never while a call
///   waits. So a shell that shares it finds it as it was, however the program ends.
/// - Windows cannot report the mode. There `into_inner` always makes the socket and its copies
///   blocking, and dropping the wrapper leaves the copies non-blocking.
pub struct Interruptible<T> {
    /// `None` once it has been given back.
    inner: Option<T>,
    /// Kept so that `Drop`, and with it the type, needs no bound.
    descriptor: fn(&T) -> BorrowedFd<'_>,
    mode: Mode,
}

const PRESENT: &str = "only `into_inner` takes the value";

impl<T: Source> Interruptible<T> {
    /// Wraps `inner`.
    ///
    /// # Errors
    ///
    /// Fails, and drops `inner`, if the system refuses to make it non-blocking.
    pub fn new(inner: T) -> io::Result<Self> {
        Ok(Self {
            mode: Mode::enter(AsFd::as_fd(&inner))?,
            descriptor: AsFd::as_fd,
            inner: Some(inner),
        })
    }
}

impl<T> Interruptible<T> {
    /// The wrapped value, for calls that do not wait, such as `set_nodelay` or `shutdown`. Its
    /// blocking mode must be left alone.
    #[inline]
    pub fn get_ref(&self) -> &T {
        self.inner.as_ref().expect(PRESENT)
    }

    /// Gives the value back, in the [blocking mode](Self#blocking-mode) that it came in.
    pub fn into_inner(mut self) -> T {
        let inner = self.inner.take().expect(PRESENT);
        self.mode.leave((self.descriptor)(&inner));
        inner
    }

    /// Calls `op`, and each time that it fails with `WouldBlock`, waits until there may be something
    /// to read and calls it again. This serves `recv_from`, `peek` and the like.
    ///
    /// `op` should make one system call. A loop such as `read_exact` would lose what it had read.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, at a socket's read timeout, or as `op` does.
    #[track_caller]
    pub fn read_with<R>(&self, op: impl FnMut(&T) -> io::Result<R>) -> io::Result<R> {
        self.shared(PollFlags::IN, op)
    }

    /// Like [`read_with`](Self::read_with), but waits for room to write, as `send_to` needs.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt, at a socket's write timeout, or as `op` does.
    #[track_caller]
    pub fn write_with<R>(&self, op: impl FnMut(&T) -> io::Result<R>) -> io::Result<R> {
        self.shared(PollFlags::OUT, op)
    }

    pub(super) fn descriptor(&self) -> BorrowedFd<'_> {
        (self.descriptor)(self.get_ref())
    }

    #[track_caller]
    fn shared<R>(
        &self,
        events: PollFlags,
        mut op: impl FnMut(&T) -> io::Result<R>,
    ) -> io::Result<R> {
        let call = Call::new(events, self.get_ref());
        call.make(
            &self.mode,
            self.get_ref(),
            |inner| (self.descriptor)(inner),
            |inner| op(inner),
        )
    }

    #[track_caller]
    fn exclusive<R>(
        &mut self,
        events: PollFlags,
        mut op: impl FnMut(&mut T) -> io::Result<R>,
    ) -> io::Result<R> {
        let call = Call::new(events, self.get_ref());
        let inner = self.inner.as_mut().expect(PRESENT);
        call.make(
            &self.mode,
            inner,
            |inner| (self.descriptor)(inner),
            |inner| op(inner),
        )
    }
}

impl<T> Drop for Interruptible<T> {
    fn drop(&mut self) {
        if let Some(inner) = &self.inner {
            self.mode.close((self.descriptor)(inner));
        }
    }
}

/// The pause between two attempts of a call that stays awake: about what an attempt costs. A sleep
/// takes three more system calls than a blocking read does, which left an echo at 0.8 of std's speed.
const ATTEMPT_NANOS: usize = 1_000;

/// One read or write, over all its attempts.
struct Call {
    events: PollFlags,
    wait: Wait,
    /// `None` once the call has stopped staying awake.
    spin: Option<Spin>,
    /// `None` until the first wait, when the timeout starts.
    sleeper: Option<Sleeper>,
}

impl Call {
    #[inline]
    #[track_caller]
    fn new<T>(events: PollFlags, object: &T) -> Self {
        let blocker = Blocker::new("Interruptible", object);
        Self {
            events,
            wait: Wait::forever().interruptibly().on(blocker),
            spin: Some(Spin::watch_every(ATTEMPT_NANOS).giving_way_at_once()),
            sleeper: None,
        }
    }

    /// Tries `op` on `inner` until it need not wait.
    #[inline]
    fn make<I, R>(
        mut self,
        mode: &Mode,
        mut inner: I,
        descriptor: impl Fn(&I) -> BorrowedFd<'_>,
        mut op: impl FnMut(&mut I) -> io::Result<R>,
    ) -> io::Result<R> {
        loop {
            self.wait.check_interrupt()?;
            match mode.attempt(&mut inner, &descriptor, &mut op) {
                Err(error) => self.recover(error, descriptor(&inner), mode)?,
                done => return done,
            }
        }
    }

    /// Waits until another attempt is worth making, or gives the error that ends the call.
    fn recover(&mut self, error: io::Error, fd: BorrowedFd<'_>, mode: &Mode) -> io::Result<()> {
        match error.kind() {
            ErrorKind::WouldBlock => {}
            ErrorKind::Interrupted => return Ok(()),
            _ => return Err(error),
        }
        // An attempt on a pipe takes several system calls.
        if mode.is_socket() && self.spin.as_mut().is_some_and(Spin::pause) {
            return Ok(());
        }
        self.spin = None;
        if self.sleeper.is_none() && mode.is_socket() {
            let timeout = match self.events == PollFlags::IN {
                true => SockRef::from(&fd).read_timeout()?,
                false => SockRef::from(&fd).write_timeout()?,
            };
            if let Some(deadline) = timeout.and_then(|time| Instant::now().checked_add(time)) {
                self.wait = self.wait.no_later_than(deadline);
            }
        }
        match until_ready(
            &[fd],
            self.events,
            &self.wait,
            self.sleeper.get_or_insert_default(),
        )? {
            Ok(()) => Ok(()),
            Err(WaitError::Interrupted) => Err(Interrupted.into()),
            Err(WaitError::TimedOut) if cfg!(unix) => Err(error),
            Err(WaitError::TimedOut) => Err(rustix::io::Errno::TIMEDOUT.into()),
        }
    }
}

impl<T: Read> Read for Interruptible<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.exclusive(PollFlags::IN, |inner| inner.read(buffer))
    }

    fn read_vectored(&mut self, buffers: &mut [IoSliceMut<'_>]) -> io::Result<usize> {
        self.exclusive(PollFlags::IN, |inner| inner.read_vectored(buffers))
    }
}

impl<T: Write> Write for Interruptible<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.exclusive(PollFlags::OUT, |inner| inner.write(bytes))
    }

    fn write_vectored(&mut self, pieces: &[IoSlice<'_>]) -> io::Result<usize> {
        self.exclusive(PollFlags::OUT, |inner| inner.write_vectored(pieces))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.exclusive(PollFlags::OUT, T::flush)
    }
}

/// Says that `&T` is `Read`. With that bound on the impl itself, the compiler would try
/// `&Interruptible<Interruptible<…>>` without end wherever a program asks whether some `&_` is `Read`.
pub trait ReadByRef<'a> {
    fn reader(&'a self) -> impl Read;
}

impl<'a, T: 'a> ReadByRef<'a> for T
where
    &'a T: Read,
{
    fn reader(&'a self) -> impl Read {
        self
    }
}

/// Says that `&T` is `Write`, for the same reason.
pub trait WriteByRef<'a> {
    fn writer(&'a self) -> impl Write;
}

impl<'a, T: 'a> WriteByRef<'a> for T
where
    &'a T: Write,
{
    fn writer(&'a self) -> impl Write {
        self
    }
}

/// For every `T` such that `&T` is `Read`.
impl<'a, T: ReadByRef<'a>> Read for &'a Interruptible<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut inner = self.get_ref().reader();
        self.read_with(|_| inner.read(buffer))
    }

    fn read_vectored(&mut self, buffers: &mut [IoSliceMut<'_>]) -> io::Result<usize> {
        let mut inner = self.get_ref().reader();
        self.read_with(|_| inner.read_vectored(buffers))
    }
}

/// For every `T` such that `&T` is `Write`.
impl<'a, T: WriteByRef<'a>> Write for &'a Interruptible<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut inner = self.get_ref().writer();
        self.write_with(|_| inner.write(bytes))
    }

    fn write_vectored(&mut self, pieces: &[IoSlice<'_>]) -> io::Result<usize> {
        let mut inner = self.get_ref().writer();
        self.write_with(|_| inner.write_vectored(pieces))
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut inner = self.get_ref().writer();
        self.write_with(|_| inner.flush())
    }
}

impl<T: fmt::Debug> fmt::Debug for Interruptible<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Interruptible")
            .field(self.get_ref())
            .finish()
    }
}
