//! A descriptor that one thread polls, and that another makes readable in order to wake it.

#![forbid(unsafe_code)]

use std::io;

use rustix::fd::{AsFd, BorrowedFd};

cfg_select! {
    any(target_os = "linux", target_os = "android") => {
        use rustix::event::{EventfdFlags, eventfd};

        pub(crate) struct Bell(rustix::fd::OwnedFd);

        impl Bell {
            pub(crate) fn new() -> io::Result<Self> {
                Ok(Self(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?))
            }

            pub(crate) fn ring(&self) {
                let _ = rustix::io::write(&self.0, &1_u64.to_ne_bytes());
            }

            pub(crate) fn silence(&self) {
                let _ = rustix::io::read(&self.0, &mut [0; 8]);
            }
        }
    }
    unix => {
        pub(crate) struct Bell(io::PipeReader, io::PipeWriter);

        impl Bell {
            pub(crate) fn new() -> io::Result<Self> {
                let (reader, writer) = io::pipe()?;
                rustix::io::ioctl_fionbio(&reader, true)?;
                rustix::io::ioctl_fionbio(&writer, true)?;
                Ok(Self(reader, writer))
            }

            /// A pipe that is full is readable already.
            pub(crate) fn ring(&self) {
                let _ = rustix::io::write(&self.1, &[1]);
            }

            pub(crate) fn silence(&self) {
                let _ = rustix::io::read(&self.0, &mut [0; 64]);
            }
        }
    }
    _ => {
        /// Windows polls only sockets. This one is connected to itself, so it hears nobody else.
        pub(crate) struct Bell(std::net::UdpSocket);

        impl Bell {
            pub(crate) fn new() -> io::Result<Self> {
                let socket = std::net::UdpSocket::bind((std::net::Ipv4Addr::LOCALHOST, 0))?;
                socket.connect(socket.local_addr()?)?;
                socket.set_nonblocking(true)?;
                Ok(Self(socket))
            }

            pub(crate) fn ring(&self) {
                let _ = self.0.send(&[1]);
            }

            pub(crate) fn silence(&self) {
                let _ = self.0.recv(&mut [0]);
            }
        }
    }
}

impl Bell {
    pub(crate) fn descriptor(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
