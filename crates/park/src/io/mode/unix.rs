//! Blocking modes on Unix.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use rustix::fs::{FileType, OFlags, fcntl_getfl, fcntl_setfl, fstat};

use crate::guarded::{Guarded, forks};

/// What all copies of a descriptor have in common. The access tells the two ends of a pipe apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct File {
    inode: u64,
    device: u64,
    access: u32,
}

/// A share in keeping a file non-blocking. It names the descriptor through which the mode was
/// changed, because a file that is opened twice has two modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Share(File, RawFd);

/// The holders of one share. The last one puts the mode back.
struct Holders {
    share: Share,
    count: usize,
    /// What [`forks`] was when the mode was changed.
    since: usize,
}

impl File {
    /// Lends a list that is sorted by share, and has room for `room` more. It grows outside the lock
    /// (G2 in `guarded.rs`).
    fn with_list<R>(self, room: usize, mut f: impl FnMut(&mut Vec<Holders>) -> R) -> R {
        static LISTS: [Guarded<Vec<Holders>>; 64] = [const { Guarded::new(Vec::new()) }; 64];
        let mut spare = Vec::new();
        loop {
            let outcome = LISTS[self.inode as usize % LISTS.len()].with(|list| {
                let needed = list.len() + room;
                if list.capacity() < needed {
                    if spare.capacity() < needed {
                        return Err(needed);
                    }
                    spare.append(list);
                    std::mem::swap(list, &mut spare);
                }
                Ok(f(list))
            });
            match outcome {
                Ok(result) => return result,
                Err(needed) => spare.reserve(2 * needed),
            }
        }
    }

    /// Makes `fd` non-blocking. Returns `None` if its owner has done that, and no wrapper.
    fn hold(self, fd: BorrowedFd<'_>) -> io::Result<Option<Share>> {
        self.with_list(1, |list| {
            let (flags, share) = (fcntl_getfl(fd)?, Share(self, fd.as_raw_fd()));
            let was_blocking = !flags.contains(OFlags::NONBLOCK);
            if was_blocking {
                fcntl_setfl(fd, flags | OFlags::NONBLOCK)?;
            }
            let at = match share.find(list) {
                Ok(at) => at,
                Err(at) if was_blocking => {
                    list.insert(at, Holders { share, count: 0, since: forks() });
                    at
                }
                Err(_) => {
                    let of_a_copy = list.partition_point(|holders| holders.share.0 < self);
                    match list.get(of_a_copy) {
                        Some(holders) if holders.share.0 == self => of_a_copy,
                        _ => return Ok(None),
                    }
                }
            };
            list[at].count += 1;
            Ok(Some(list[at].share))
        })
    }
}

impl Share {
    fn find(self, list: &[Holders]) -> Result<usize, usize> {
        list.binary_search_by_key(&self, |holders| holders.share)
    }

    fn release(self, fd: BorrowedFd<'_>) {
        self.release_unless(fd, |_| false);
    }

    /// The last holder puts the mode back, unless it `must_stay`.
    fn release_unless(self, fd: BorrowedFd<'_>, must_stay: fn(&Holders) -> bool) {
        self.0.with_list(0, |list| {
            let at = self.find(list).expect("a share is listed while it is held");
            list[at].count -= 1;
            if list[at].count == 0 && !must_stay(&list.remove(at)) {
                // Neither call fails on a descriptor that is open.
                let _ = fcntl_getfl(fd).and_then(|flags| fcntl_setfl(fd, flags - OFlags::NONBLOCK));
            }
        });
    }
}

/// What a wrapper does about its descriptor's mode.
#[derive(Debug)]
pub(in crate::io) struct Mode {
    is_socket: bool,
    /// Held for the wrapper's life.
    share: Option<Share>,
    /// To be held for each attempt.
    each_time: Option<File>,
}

impl Mode {
    #[allow(clippy::unnecessary_cast, reason = "the types of `stat` vary")]
    pub(in crate::io) fn enter(fd: BorrowedFd<'_>) -> io::Result<Self> {
        let stat = fstat(fd)?;
        let kind = FileType::from_raw_mode(stat.st_mode as _);
        let is_socket = kind == FileType::Socket;
        let access = match is_socket {
            true => OFlags::RDWR,
            false => fcntl_getfl(fd)? & OFlags::ACCMODE,
        };
        let file = File {
            inode: stat.st_ino as u64,
            device: stat.st_dev as u64,
            access: access.bits(),
        };
        let mut share = file.hold(fd)?;
        let passing = share.take_if(|_| !is_socket).inspect(|share| share.release(fd));
        Ok(Self {
            is_socket,
            share,
            each_time: passing.map(|_| file),
        })
    }

    pub(in crate::io) fn is_socket(&self) -> bool {
        self.is_socket
    }

    /// Calls `op` on `inner` while its `descriptor` is non-blocking.
    #[inline]
    pub(in crate::io) fn attempt<I, R>(
        &self,
        inner: &mut I,
        descriptor: impl Fn(&I) -> BorrowedFd<'_>,
        op: impl FnOnce(&mut I) -> io::Result<R>,
    ) -> io::Result<R> {
        let Some(file) = self.each_time else {
            return op(inner);
        };
        let share = file.hold(descriptor(inner))?;
        let outcome = catch_unwind(AssertUnwindSafe(|| op(inner)));
        share.inspect(|share| share.release(descriptor(inner)));
        outcome.unwrap_or_else(|payload| resume_unwind(payload))
    }

    /// The wrapper is about to close `fd`, of which there may be other copies. After a fork, the other
    /// process may have one in a wrapper.
    pub(in crate::io) fn close(&mut self, fd: BorrowedFd<'_>) {
        let is_forked = |holders: &Holders| holders.since != forks();
        (self.share.take()).inspect(|share| share.release_unless(fd, is_forked));
    }

    /// The wrapper gives `fd` back.
    pub(in crate::io) fn leave(&mut self, fd: BorrowedFd<'_>) {
        self.share.take().inspect(|share| share.release(fd));
    }
}
