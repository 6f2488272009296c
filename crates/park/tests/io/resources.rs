//! Descriptors: running out, high numbers, leaks and signals. Each test has its own process.

use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::process::{Command, Stdio};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use support::*;

use super::*;

fn open_descriptors() -> usize {
    std::fs::read_dir("/proc/self/fd").unwrap().count()
}

fn limit_descriptors(most: u64) {
    let limit = getrlimit(Resource::Nofile);
    let current = Some(most.min(limit.maximum.unwrap_or(most)));
    setrlimit(Resource::Nofile, Rlimit { current, ..limit }).unwrap();
}

#[test]
fn threads_that_did_io_leave_no_descriptor_even_while_their_handles_live() {
    in_own_process(|| {
        let (reader, _writer) = io::pipe().unwrap();
        let near = Interruptible::new(reader).unwrap();
        let before = open_descriptors();
        let visit = |number| {
            elsewhere(|| {
                let me = park::current();
                assert_interrupted(near.read_with(|_| -> io::Result<()> {
                    me.interrupt();
                    Err(io::ErrorKind::WouldBlock.into())
                }));
                assert!(number > 0 || open_descriptors() == before + 1);
                me
            })
        };
        let handles = Vec::from_iter(
            (0..10_000)
                .map(visit)
                .filter(|thread| thread.id().as_u64().get() % 100 == 0),
        );
        assert_eq!(open_descriptors(), before);
        handles.iter().for_each(park::Thread::interrupt);
    });
}

#[test]
fn calls_still_work_and_stop_when_descriptors_run_out() {
    in_own_process(|| {
        let (near, mut far) = tcp_pair();
        let mut child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let input = child.stdin.take();
        limit_descriptors(64);
        let _hoard = Vec::from_iter(std::iter::from_fn(|| far.try_clone().ok()));

        let read = || (&near).read(&mut [0]);
        assert_can_be_stopped(read);
        assert_eq!(
            while_blocked(read, |_| far.write_all(b"x").unwrap()).unwrap(),
            1
        );
        let refused = Interruptible::connect(far.local_addr().unwrap()).unwrap_err();
        assert_eq!(refused.raw_os_error(), Some(libc::EMFILE));

        assert_can_be_stopped(|| park::io::wait_child(&mut child));
        let status = while_blocked(|| park::io::wait_child(&mut child), |_| drop(input));
        assert!(status.unwrap().success() && child.wait().is_ok());
    });
}

#[test]
fn descriptor_above_1024_works() {
    in_own_process(|| {
        limit_descriptors(2048);
        let (near, mut far) = tcp_pair();
        let high = rustix::io::fcntl_dupfd_cloexec(near.get_ref().as_fd(), 1500).unwrap();
        let high = Interruptible::new(TcpStream::from(high)).unwrap();
        let read = || (&high).read(&mut [0]);
        assert_can_be_stopped(read);
        assert_eq!(
            while_blocked(read, |_| far.write_all(b"x").unwrap()).unwrap(),
            1
        );
    });
}

#[test]
fn signal_does_not_end_a_read_but_its_handler_can() {
    static READER: std::sync::OnceLock<park::Thread> = std::sync::OnceLock::new();

    extern "C" fn interrupt_reader(_: libc::c_int) {
        READER.get().inspect(|reader| reader.interrupt());
    }

    in_own_process(|| {
        let (near, _far) = tcp_pair();
        // SAFETY: the handler takes no lock and allocates nothing.
        let me = unsafe {
            libc::signal(
                libc::SIGUSR1,
                interrupt_reader as *const () as libc::sighandler_t,
            );
            libc::pthread_self()
        };
        let reader = park::current();
        let signaller = thread::spawn(move || {
            for round in 0..20 {
                until(|| park::internal::Wakeup::is_costly(&reader));
                if round == 19 {
                    READER.set(reader.clone()).unwrap();
                }
                // SAFETY: the reader joins this thread.
                unsafe { libc::pthread_kill(me, libc::SIGUSR1) };
            }
        });
        assert_interrupted((&near).read(&mut [0]));
        signaller.join().unwrap();
    });
}
