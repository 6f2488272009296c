//! Interruptible I/O. Every socket here is on loopback, and every peer is the test's own.

#![cfg(all(feature = "io", any(unix, windows), not(aqs_loom)))]

#[cfg(unix)]
mod children;
#[cfg(unix)]
mod descriptors;
#[cfg(target_os = "linux")]
mod resources;
mod sockets;

use std::fmt::Debug;
use std::io;
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;

use park::CancelToken;
use park::io::Interruptible;
use support::until;

fn listener() -> TcpListener {
    TcpListener::bind("127.0.0.1:0").unwrap()
}

/// The two ends of a connection.
fn tcp_pair() -> (Interruptible<TcpStream>, TcpStream) {
    let listener = listener();
    let near = Interruptible::connect(listener.local_addr().unwrap()).unwrap();
    (near, listener.accept().unwrap().0)
}

#[track_caller]
fn assert_interrupted<T: Debug>(outcome: io::Result<T>) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::Other, "{error}");
    error.downcast::<park::Interrupted>().unwrap();
}

/// Runs `call` on a new thread, and `meanwhile` once that has had to wait.
fn while_blocked<R: Send>(
    call: impl FnOnce() -> R + Send,
    meanwhile: impl FnOnce(&park::Thread),
) -> R {
    thread::scope(|scope| {
        let (hello, thread) = mpsc::channel();
        let caller = scope.spawn(move || {
            hello.send(park::current()).unwrap();
            call()
        });
        let thread = thread.recv().unwrap();
        until(|| park::internal::Wakeup::is_costly(&thread) || caller.is_finished());
        meanwhile(&thread);
        caller.join().unwrap()
    })
}

/// `call` must wait for ever. Each way of telling it to stop must end it, and leave the flag clear.
fn assert_can_be_stopped<T: Debug + Send>(mut call: impl FnMut() -> io::Result<T> + Send) {
    let mut checked = || {
        assert_interrupted(call());
        assert!(!park::current().is_interrupted());
    };
    while_blocked(&mut checked, park::Thread::interrupt);
    let token = CancelToken::new();
    while_blocked(|| token.child().run(&mut checked), |_| token.cancel());
    token.run(&mut checked);
}
