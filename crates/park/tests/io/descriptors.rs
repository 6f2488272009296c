//! Pipes, terminals, files and Unix sockets, and the blocking mode that their copies share.

use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};

use rustix::fs::{OFlags, fcntl_getfl};
use support::*;

use super::*;

fn is_blocking(descriptor: impl AsFd) -> bool {
    !fcntl_getfl(descriptor).unwrap().contains(OFlags::NONBLOCK)
}

#[test]
fn pipe_can_be_stopped_at_both_ends_and_its_copies_stay_blocking() {
    let _dog = watchdog();
    let (reader, writer) = io::pipe().unwrap();
    let copy = reader.try_clone().unwrap();
    let mut reader = Interruptible::new(reader).unwrap();
    let mut writer = Interruptible::new(writer).unwrap();
    assert_can_be_stopped(|| reader.read(&mut [0]));
    let look_and_write = |_: &_| {
        assert!(is_blocking(&copy));
        writer.write_all(b"x").unwrap();
    };
    assert_eq!(
        while_blocked(|| reader.read(&mut [0]), look_and_write).unwrap(),
        1
    );
    panic_message(|| reader.read_with(|_| -> io::Result<()> { panic!("in an attempt") }));
    assert!(is_blocking(&copy));
    assert_can_be_stopped(|| writer.write_all(&[0; 4 << 20]));
}

#[cfg(target_os = "linux")]
#[test]
fn terminal_can_be_stopped_and_stays_blocking() {
    use std::fs::File;
    use std::os::fd::FromRawFd;
    use std::ptr::{null, null_mut};

    let _dog = watchdog();
    let [mut keys, mut screen] = [0; 2];
    // SAFETY: the call fills in two new descriptors, which nothing else owns.
    let [mut keyboard, terminal] = unsafe {
        assert_eq!(
            libc::openpty(&raw mut keys, &raw mut screen, null_mut(), null(), null()),
            0
        );
        [keys, screen].map(|descriptor| File::from_raw_fd(descriptor))
    };
    let input = Interruptible::new(terminal).unwrap();
    let read = || (&input).read(&mut [0; 16]);
    assert_can_be_stopped(read);
    let look_and_type = |_: &_| {
        assert!(is_blocking(input.get_ref()));
        keyboard.write_all(b"yes\n").unwrap();
    };
    assert_eq!(while_blocked(read, look_and_type).unwrap(), 4);
}

#[test]
fn regular_file_is_read_and_checks_the_flag() {
    let file = std::fs::File::open(std::env::current_exe().unwrap()).unwrap();
    let mut file = Interruptible::new(file).unwrap();
    park::current().interrupt();
    assert_interrupted(file.read(&mut [0; 4]));
    assert_eq!(file.read(&mut [0; 4]).unwrap(), 4);
}

#[test]
fn descriptor_is_given_back_in_the_mode_that_it_came_in() {
    fn check(descriptor: impl AsFd) {
        for blocking in [true, false] {
            rustix::io::ioctl_fionbio(&descriptor, !blocking).unwrap();
            let wrapped = || Interruptible::new(descriptor.as_fd()).unwrap();
            assert!(!wrapped().read_with(|fd| Ok(is_blocking(fd))).unwrap());
            assert_eq!(is_blocking(&descriptor), blocking);
            assert_eq!(is_blocking(wrapped().into_inner()), blocking);
        }
    }
    check(UnixStream::pair().unwrap().0);
    check(io::pipe().unwrap().0);
}

#[test]
fn wrapper_of_a_copy_can_still_be_stopped_when_the_first_has_gone() {
    let _dog = watchdog();
    let (first, _far) = tcp_pair();
    let mut second = Interruptible::new(first.get_ref().try_clone().unwrap()).unwrap();
    drop(first);
    assert_can_be_stopped(|| second.read(&mut [0]));
    assert!(is_blocking(second.into_inner()));
}

#[test]
fn unix_listener_accepts_and_can_be_stopped() {
    let _dog = watchdog();
    let path = std::env::temp_dir().join(format!("aqs-io-{}", std::process::id()));
    let listener = Interruptible::new(UnixListener::bind(&path).unwrap()).unwrap();
    assert_can_be_stopped(|| listener.accept());
    let _client = UnixStream::connect(&path).unwrap();
    std::fs::remove_file(&path).unwrap();
    let (mut stream, _) = listener.accept().unwrap();
    assert_can_be_stopped(|| stream.read(&mut [0]));
}
