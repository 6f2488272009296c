//! Interruptible sockets against std's blocking ones, over loopback.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use aqs_benches::{Sample, Suite, Trial};
use park::CancelToken;
use park::io::Interruptible;

const READERS: usize = 100;

fn pair() -> [TcpStream; 2] {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let near = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    [near, listener.accept().unwrap().0].map(|stream| {
        stream.set_nodelay(true).unwrap();
        stream
    })
}

fn interruptible(stream: TcpStream) -> Interruptible<TcpStream> {
    Interruptible::new(stream).unwrap()
}

/// Each client sends a message and reads it back from a server thread of its own. All run under a
/// token, as a server's threads would.
fn echo<S: Read + Write + Send>(
    trial: &Trial,
    (clients, bytes): (usize, usize),
    wrap: fn(TcpStream) -> S,
) -> Sample {
    let root = CancelToken::new();
    trial.threads(clients, |worker| {
        let [mut near, mut far] = pair().map(wrap);
        let serve = move || {
            let mut message = vec![0; bytes];
            while far.read_exact(&mut message).is_ok() {
                far.write_all(&message).unwrap();
            }
        };
        let ask = move || {
            let (message, mut answer) = (vec![7; bytes], vec![0; bytes]);
            let asked = worker.repeat(|| {
                near.write_all(&message).unwrap();
                near.read_exact(&mut answer).unwrap();
            });
            assert!(asked == 0 || answer == message);
        };
        thread::scope(|scope| {
            scope.spawn(|| root.child().run(serve));
            root.child().run(ask);
        });
    })
}

/// The time from `stop` until the last of many threads has returned from a read.
fn stop_readers<S: Sync>(
    wrap: fn(TcpStream) -> S,
    read: impl Fn(&S) -> bool + Sync,
    stop: impl FnOnce(&[S]),
) -> Sample {
    let pairs = (0..READERS)
        .map(|_| pair())
        .map(|[near, far]| (wrap(near), far));
    let (streams, _peers): (Vec<_>, Vec<_>) = pairs.unzip();
    let all = Barrier::new(READERS + 1);
    thread::scope(|scope| {
        let reader = |stream| {
            let (all, read) = (&all, &read);
            scope.spawn(move || {
                all.wait();
                assert!(!read(stream));
                let end = Instant::now();
                // An exit would take a CPU from the readers that are still to return.
                all.wait();
                end
            })
        };
        let readers = Vec::from_iter(streams.iter().map(reader));
        all.wait();
        thread::sleep(Duration::from_millis(20));
        let start = Instant::now();
        stop(&streams);
        all.wait();
        let last = readers
            .into_iter()
            .map(|reader| reader.join().unwrap())
            .max();
        Sample::time(last.unwrap() - start)
    })
}

fn gets_a_byte(mut stream: impl Read) -> bool {
    stream.read(&mut [0]).is_ok_and(|count| count > 0)
}

pub fn rows(suite: &mut Suite) {
    for (shape, name) in [
        ((1, 64), "64 bytes"),
        ((1, 64 << 10), "64 KiB"),
        ((8, 64), "64 bytes, 8 clients"),
    ] {
        suite
            .row(format!("Echo over loopback, {name}"))
            .floor(0.85)
            .aim(1.0)
            .ours(move |trial| echo(trial, shape, interruptible))
            .peer("std", move |trial| echo(trial, shape, |stream| stream));
    }
    suite
        .row("Echo over loopback, 64 bytes, one CPU")
        .one_cpu()
        .ours(|trial| echo(trial, (1, 64), interruptible))
        .peer("std", |trial| echo(trial, (1, 64), |stream| stream));
    suite
        .row(format!(
            "Time to stop {READERS} threads that are blocked in reads"
        ))
        .aim(1.0)
        .ours(|_| {
            let token = CancelToken::new();
            let read = |stream: &Interruptible<_>| token.run(|| gets_a_byte(stream));
            stop_readers(interruptible, read, |_| token.cancel())
        })
        .peer("shutdown", |_| {
            let shut = |stream: &TcpStream| stream.shutdown(Shutdown::Read).unwrap();
            stop_readers(
                |stream| stream,
                |stream| gets_a_byte(stream),
                |all| all.iter().for_each(shut),
            )
        });
}
