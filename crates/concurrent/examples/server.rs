//! A TCP server with a thread for each client and a deadline for each request, which shuts down
//! cleanly however many idle clients are connected.
//!
//! ```text
//! cargo run --features io --example server -- [DEADLINE_MS]
//! ```
//!
//! It prints the loopback address that it listens on. A request is a line with a number of
//! milliseconds to work for, and the answer is `done` or `timed out`. Enter, or the end of the
//! input, stops the server.
//!
//! No function below takes a token or a timeout in order to pass it on. Each blocking call obeys the
//! tokens that its thread is running under.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use concurrent::is_interrupt;
use concurrent::park::io::Interruptible;
use concurrent::park::{self, CancelCause, CancelToken, Interrupted};

type Stream = Interruptible<TcpStream>;

const LONGEST_LINE: u64 = 1024;

fn main() -> io::Result<()> {
    let millis = std::env::args()
        .nth(1)
        .map_or(Ok(1000), |text| text.parse());
    let millis = millis.map_err(|error| io::Error::other(format!("DEADLINE_MS: {error}")))?;
    let listener = Interruptible::new(TcpListener::bind("127.0.0.1:0")?)?;
    println!("listening on {}", listener.get_ref().local_addr()?);

    let server = CancelToken::new();
    let stop = server.cancel_on_drop();
    thread::spawn(move || {
        let _stop = stop;
        io::stdin().read_line(&mut String::new())
    });
    server.run(|| serve(&listener, Duration::from_millis(millis)));
    println!("stopped");
    Ok(())
}

/// Serves clients until the thread is told to stop, and returns once all their threads have ended.
fn serve(listener: &Interruptible<TcpListener>, deadline: Duration) {
    thread::scope(|scope| {
        loop {
            let started = listener.accept().and_then(|(stream, _)| {
                let client = CancelToken::current();
                thread::Builder::new().spawn_scoped(scope, move || {
                    if let Err(error) = client.run(|| converse(&stream, deadline)) {
                        hang_up(&stream, &error);
                    }
                })
            });
            match started {
                Ok(_) => {}
                Err(error) if is_interrupt(&error) => return,
                // Descriptors or threads may have run out, until a client leaves.
                Err(error) => {
                    eprintln!("cannot take a client: {error}");
                    let _ = park::sleep(Duration::from_millis(100));
                }
            }
        }
    });
}

fn converse(mut stream: &Stream, deadline: Duration) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    // A client may be idle for as long as it likes. The clock starts at a request's first byte.
    while !reader.fill_buf()?.is_empty() {
        let request = CancelToken::current();
        request.cancel_after(deadline);
        let mut line = String::new();
        request.run(|| reader.by_ref().take(LONGEST_LINE).read_line(&mut line))?;
        if !line.ends_with('\n') {
            return Err(io::Error::other("the line has no end"));
        }
        let answer = match request.run(|| work(line.trim())) {
            Ok(answer) => answer,
            Err(_) if request.cause() == Some(CancelCause::TimedOut) => "timed out\n",
            Err(stopping) => return Err(stopping.into()),
        };
        within(deadline, || stream.write_all(answer.as_bytes()))?;
    }
    Ok(())
}

/// Stands for a job that waits for locks, queues or other servers.
fn work(line: &str) -> Result<&'static str, Interrupted> {
    let Ok(millis) = line.parse() else {
        return Ok("not a number\n");
    };
    park::sleep(Duration::from_millis(millis))?;
    Ok("done\n")
}

/// Tells a client why. The server's token may be cancelled, so this needs a shield, and a deadline of
/// its own in case the client does not read.
fn hang_up(mut stream: &Stream, error: &io::Error) {
    let farewell = match is_interrupt(error) {
        true => "goodbye\n".to_owned(),
        false => format!("{error}\n"),
    };
    let say = || stream.write_all(farewell.as_bytes());
    let _client_has_gone = park::shielded(|| within(Duration::from_secs(1), say));
}

fn within<R>(limit: Duration, f: impl FnOnce() -> R) -> R {
    let token = CancelToken::new();
    token.cancel_after(limit);
    token.run(f)
}
