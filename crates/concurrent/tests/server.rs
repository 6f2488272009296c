//! The `server` example, run as a user would run it.

#![cfg(all(feature = "io", any(unix, windows), not(aqs_loom)))]

use std::io::{BufRead, BufReader, Lines, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStdout, Stdio};

use support::watchdog;

struct Server {
    process: Child,
    output: Lines<BufReader<ChildStdout>>,
    address: String,
}

struct Client(TcpStream, Lines<BufReader<TcpStream>>);

impl Server {
    /// A plain `cargo test` builds the example beside us.
    fn start(deadline_ms: &str) -> Self {
        let name = format!("../examples/server{}", std::env::consts::EXE_SUFFIX);
        let mut command = support::command(&std::env::current_exe().unwrap().with_file_name(name));
        command
            .arg(deadline_ms)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut process =
            (command.spawn()).expect("the example is built: run `cargo test` with no `--test`");
        let mut output = BufReader::new(process.stdout.take().unwrap()).lines();
        let address = output.next().unwrap().unwrap().replace("listening on ", "");
        Self {
            process,
            output,
            address,
        }
    }

    fn connect(&self) -> Client {
        let stream = TcpStream::connect(&self.address).unwrap();
        Client(stream.try_clone().unwrap(), BufReader::new(stream).lines())
    }

    fn stop(mut self) {
        assert!(self.process.wait().unwrap().success());
        assert_eq!(self.output.next().unwrap().unwrap(), "stopped");
    }
}

impl Client {
    fn ask(&mut self, text: &str) -> String {
        self.0.write_all(text.as_bytes()).unwrap();
        self.1.next().unwrap().unwrap()
    }
}

#[test]
fn slow_request_times_out_and_one_that_never_ends_is_hung_up_on() {
    let _dog = watchdog();
    let server = Server::start("20");
    assert_eq!(server.connect().ask("3600000\n"), "timed out");
    let mut slow = server.connect();
    assert_eq!(slow.ask("36"), "goodbye");
    assert!(slow.1.next().is_none());
    server.stop();
}

#[test]
fn server_stops_with_idle_and_busy_clients_connected() {
    let _dog = watchdog();
    let server = Server::start("3600000");
    let mut clients = Vec::from_iter((0..8).map(|_| server.connect()));
    for client in &mut clients {
        assert_eq!(client.ask("1\n"), "done");
    }
    assert_eq!(clients[0].ask("soon\n3600000\n"), "not a number");
    server.stop();
    for mut client in clients {
        assert_eq!(client.1.next().unwrap().unwrap(), "goodbye");
        assert!(client.1.next().is_none());
    }
}
