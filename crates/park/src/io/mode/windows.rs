//! Blocking modes on Windows, which tells neither a socket's mode nor whether two are copies.

use std::io;

use rustix::fd::BorrowedFd;
use rustix::io::ioctl_fionbio;

/// Has the calls of the type for Unix.
#[derive(Debug)]
pub(in crate::io) struct Mode;

impl Mode {
    pub(in crate::io) fn enter(fd: BorrowedFd<'_>) -> io::Result<Self> {
        ioctl_fionbio(fd, true)?;
        Ok(Self)
    }

    pub(in crate::io) fn is_socket(&self) -> bool {
        true
    }

    #[inline]
    pub(in crate::io) fn attempt<I, R>(
        &self,
        inner: &mut I,
        _: impl Fn(&I) -> BorrowedFd<'_>,
        op: impl FnOnce(&mut I) -> io::Result<R>,
    ) -> io::Result<R> {
        op(inner)
    }

    /// The mode stays, since another wrapper may have a copy.
    pub(in crate::io) fn close(&mut self, _: BorrowedFd<'_>) {}

    pub(in crate::io) fn leave(&mut self, fd: BorrowedFd<'_>) {
        let _ = ioctl_fionbio(fd, false);
    }
}
