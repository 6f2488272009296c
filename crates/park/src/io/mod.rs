//! Blocking I/O that an [interrupt](crate::Thread::interrupt) or a [token](crate::CancelToken) ends.
//!
//! ```
//! use park::CancelToken;
//! use park::io::Interruptible;
//! use std::io::Read;
//! use std::net::TcpListener;
//! use std::time::Duration;
//!
//! let silent = TcpListener::bind("127.0.0.1:0")?;
//! let mut stream = Interruptible::connect(silent.local_addr()?)?;
//!
//! let token = CancelToken::new();
//! token.cancel_after(Duration::from_millis(5));
//! let error = token.run(|| stream.read(&mut [0; 64])).unwrap_err();
//! assert!(error.downcast::<park::Interrupted>().is_ok());
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! A call that is told to stop fails with an [`io::Error`](std::io::Error) that holds
//! [`Interrupted`](crate::Interrupted), even if it need not wait. The error's kind is `Other`, so
//! std's loops do not retry it. The call has transferred nothing, and the object stays usable. A loop
//! such as `write_all` or `read_exact` may of course have got part of the way.
//!
//! | | Linux and other Unix | Windows |
//! |---|---|---|
//! | Sockets, `connect`, `accept` | Yes | Yes |
//! | Pipes, terminals and other descriptors | Yes | No |
//! | [`wait_child`] | Yes | Yes |
//! | `output` | Yes | No |
//!
//! A regular file cannot be polled, and nor can a name lookup. A call on a file checks for an
//! interrupt first, and then takes as long as the disk does.
//!
//! A thread that waits for I/O opens a descriptor through which it can be woken (two on Unix systems
//! other than Linux), and keeps it until it exits. While the process has none to spare, the thread
//! looks for an interrupt every 10 ms instead. No signals are used.

#![forbid(unsafe_code)]

mod child;
mod interruptible;
mod mode;
mod net;
#[cfg(unix)]
mod output;
mod poll;

pub use child::wait_child;
pub use interruptible::{Interruptible, Source};
#[cfg(unix)]
pub use output::output;
