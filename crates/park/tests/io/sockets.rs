//! TCP and UDP, on every platform.

use std::io::{ErrorKind, IoSlice, IoSliceMut, Read, Write};
use std::net::{Shutdown, UdpSocket};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use support::*;

use super::*;

#[test]
fn read_can_be_stopped_and_then_gets_every_byte() {
    let _dog = watchdog();
    let (mut near, mut far) = tcp_pair();
    assert_can_be_stopped(|| near.read_exact(&mut [0; 4]));
    let mut text = String::new();
    let hang_up = move |_: &_| far.write_all(b"last words").unwrap();
    while_blocked(|| near.read_to_string(&mut text), hang_up).unwrap();
    assert_eq!(text, "last words");
}

#[test]
fn write_can_be_stopped_and_what_it_reported_is_what_arrives() {
    let _dog = watchdog();
    let (mut near, mut far) = tcp_pair();
    let (chunk, mut sent) = (vec![7; 1 << 16], 0);
    assert_can_be_stopped(|| -> io::Result<()> {
        loop {
            sent += near.write(&chunk)? as u64;
        }
    });
    drop(near);
    assert_eq!(io::copy(&mut far, &mut io::sink()).unwrap(), sent);
}

#[test]
fn set_flag_fails_a_call_that_need_not_wait_and_nothing_is_transferred() {
    let _dog = watchdog();
    let (mut near, mut far) = tcp_pair();
    far.write_all(b"ab").unwrap();
    near.read_with(|stream| stream.peek(&mut [0])).unwrap();
    park::current().interrupt();
    assert_interrupted(near.read(&mut [0; 2]));
    park::current().interrupt();
    assert_interrupted(near.write(b"lost"));

    let mut byte = [0];
    assert_eq!(
        near.read_vectored(&mut [IoSliceMut::new(&mut byte)])
            .unwrap(),
        1
    );
    assert_eq!(near.write_vectored(&[IoSlice::new(&byte)]).unwrap(), 1);
    far.read_exact(&mut byte).unwrap();
    assert_eq!(&byte, b"a");
}

#[test]
fn one_thread_reads_while_another_writes_more_than_the_buffers_hold() {
    let _dog = watchdog();
    let (near, far) = tcp_pair();
    let sent: Vec<u8> = (0..=250).collect::<Vec<_>>().repeat(40_000);
    let mut received = Vec::new();
    thread::scope(|scope| {
        scope.spawn(move || io::copy(&mut &far, &mut &far).unwrap());
        scope.spawn(|| {
            (&near).write_all(&sent).unwrap();
            near.get_ref().shutdown(Shutdown::Write).unwrap();
        });
        (&near).read_to_end(&mut received).unwrap();
    });
    assert!(sent == received);
}

#[test]
fn stopping_one_reader_leaves_another_waiting() {
    let _dog = watchdog();
    let (near, mut far) = tcp_pair();
    let read = || (&near).read(&mut [0]);
    let patient = while_blocked(read, |_| {
        assert_can_be_stopped(read);
        far.write_all(b"x").unwrap();
    });
    assert_eq!(patient.unwrap(), 1);
}

#[test]
fn sockets_own_timeouts_apply_amid_stray_wake_ups() {
    let _dog = watchdog();
    let expected = if cfg!(windows) {
        ErrorKind::TimedOut
    } else {
        ErrorKind::WouldBlock
    };
    let (near, _far) = tcp_pair();
    near.get_ref().set_read_timeout(Some(SHORT)).unwrap();
    let (start, reads) = (Instant::now(), AtomicUsize::new(0));
    let read = || {
        (&near)
            .read(&mut [0])
            .inspect_err(|_| reads.store(1, SeqCst))
    };
    let error = while_blocked(read, |thread| {
        until(|| {
            park::internal::Wakeup::post(thread).deliver();
            reads.load(SeqCst) == 1
        });
    });
    assert_eq!(error.unwrap_err().kind(), expected);
    assert!(start.elapsed() >= SHORT);

    near.get_ref().set_write_timeout(Some(SHORT)).unwrap();
    let error = io::copy(&mut io::repeat(0), &mut &near).unwrap_err();
    assert_eq!(error.kind(), expected);
}

#[test]
fn waiting_for_io_keeps_the_permit() {
    let _dog = watchdog();
    let (near, mut far) = tcp_pair();
    let read_and_park = || (&near).read(&mut [0]).inspect(|_| park::park());
    let unpark_and_write = |thread: &park::Thread| {
        thread.unpark();
        far.write_all(b"x").unwrap();
    };
    assert_eq!(while_blocked(read_and_park, unpark_and_write).unwrap(), 1);
}

#[test]
fn accept_can_be_stopped_and_its_stream_unwraps_as_blocking() {
    let _dog = watchdog();
    let listener = Interruptible::new(listener()).unwrap();
    assert_can_be_stopped(|| listener.accept());
    let client = TcpStream::connect(listener.get_ref().local_addr().unwrap()).unwrap();
    let (stream, peer) = listener.accept().unwrap();
    assert_eq!(peer, client.local_addr().unwrap());

    let mut plain = stream.into_inner();
    plain.set_read_timeout(Some(4 * SHORT)).unwrap();
    let start = Instant::now();
    plain.read(&mut [0]).unwrap_err();
    assert!(start.elapsed() >= SHORT);
}

#[test]
fn connect_reports_a_refusal() {
    let _dog = watchdog();
    // The port of a client is the test's own, and nothing listens on it.
    let (near, _far) = tcp_pair();
    let error = Interruptible::connect(near.get_ref().local_addr().unwrap()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ConnectionRefused);
}

/// Linux ignores a request for a connection while the listener's backlog is full.
#[cfg(target_os = "linux")]
#[test]
fn connect_can_be_stopped() {
    let _dog = watchdog();
    let listener = listener();
    socket2::SockRef::from(&listener).listen(0).unwrap();
    let address = listener.local_addr().unwrap();
    let mut connected = Vec::new();
    assert_can_be_stopped(|| -> io::Result<()> {
        loop {
            connected.push(Interruptible::connect(address)?);
        }
    });
}

#[test]
fn datagrams_go_through_closures() {
    let _dog = watchdog();
    let bound = || Interruptible::new(UdpSocket::bind("127.0.0.1:0").unwrap()).unwrap();
    let (near, far) = (bound(), bound());
    let [to, from] = [&near, &far].map(|socket| socket.get_ref().local_addr().unwrap());
    let receive = || near.read_with(|udp| udp.recv_from(&mut [0; 8]));
    assert_can_be_stopped(receive);
    let send = |_: &_| _ = far.write_with(|udp| udp.send_to(b"ping", to)).unwrap();
    assert_eq!(while_blocked(receive, send).unwrap(), (4, from));
}

#[test]
fn request_to_stop_that_races_the_start_of_a_read_is_never_lost() {
    let _dog = watchdog();
    let (near, _far) = tcp_pair();
    let (me, (ask, asked)) = (park::current(), mpsc::channel());
    let stopper = thread::spawn(move || {
        for (round, token) in asked.into_iter().enumerate() {
            (0..round % 200).for_each(|_| std::hint::spin_loop());
            match round % 2 {
                0 => me.interrupt(),
                _ => CancelToken::cancel(&token),
            }
        }
    });
    for _ in 0..1000 {
        let token = CancelToken::new();
        ask.send(token.clone()).unwrap();
        assert_interrupted(token.run(|| (&near).read(&mut [0])));
    }
    drop(ask);
    stopper.join().unwrap();
}

/// The bound must be met for a plain stream too, before the compiler knows which type that is.
#[test]
fn code_that_is_generic_over_shared_streams_compiles_and_works() {
    fn pass_on<T>(stream: &T, byte: &mut [u8; 1], writes: bool)
    where
        for<'a> &'a T: Read + Write,
    {
        match writes {
            true => (&*stream).write_all(byte).unwrap(),
            false => (&*stream).read_exact(byte).unwrap(),
        }
    }

    fn wrapped<T>(stream: &Interruptible<T>, byte: &mut [u8; 1])
    where
        for<'a> &'a T: Read,
    {
        (&*stream).read_exact(byte).unwrap();
    }

    let _dog = watchdog();
    let ((near, far), mut byte) = (tcp_pair(), [0]);
    pass_on(&near, &mut [7], true);
    pass_on(&far, &mut byte, false);
    pass_on(&far, &mut [byte[0] + 1], true);
    wrapped(&near, &mut byte);
    assert_eq!(byte, [8]);
}
