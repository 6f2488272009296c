//! Child processes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use park::io::{output, wait_child};
use rustix::process::{Pid, test_kill_process};
use support::*;

use super::*;

fn shell(script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", script]);
    command
}

#[test]
fn stopped_wait_leaves_the_child_running() {
    let _dog = watchdog();
    let mut child = shell("read status; exit $status")
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    assert_can_be_stopped(|| wait_child(&mut child));
    let status = while_blocked(
        || wait_child(&mut child),
        |_| input.write_all(b"7\n").unwrap(),
    );
    assert_eq!(status.unwrap().code(), Some(7));
    assert_eq!(wait_child(&mut child).unwrap(), child.wait().unwrap());
}

#[test]
fn output_is_what_std_collects() {
    let _dog = watchdog();
    let commands: [fn() -> Command; 3] = [
        || shell("cat; head -c 300000 /dev/zero >&2; head -c 65536 /dev/zero; exit 3"),
        || {
            let (reader, mut writer) = io::pipe().unwrap();
            writer.write_all(b"given").unwrap();
            let mut command = shell("cat; echo hidden >&2");
            command.stdin(reader).stderr(Stdio::null());
            command
        },
        || {
            let mut command = shell("cat; echo hidden; echo shown >&2 #\n    stderr: Some(");
            command.stdin(Stdio::piped()).stdout(Stdio::null());
            command
        },
    ];
    for command in commands {
        assert!(output(&mut command()).unwrap() == command().output().unwrap());
    }
    let missing = output(&mut Command::new("/no/such/program")).unwrap_err();
    assert_eq!(missing.kind(), io::ErrorKind::NotFound);
}

#[test]
fn stopped_output_kills_and_reaps_a_child_that_is_silent_or_not() {
    let _dog = watchdog();
    for program in ["sleep 3600", "sleep 3600 >&-", "yes"] {
        let (reader, writer) = io::pipe().unwrap();
        let mut command = shell(&format!("echo $$ >&2; exec {program}"));
        let mut id = String::new();
        let stop = |thread: &park::Thread| {
            BufReader::new(reader).read_line(&mut id).unwrap();
            thread.interrupt();
        };
        assert_interrupted(while_blocked(|| output(command.stderr(writer)), stop));
        let id = Pid::from_raw(id.trim().parse().unwrap()).unwrap();
        assert_eq!(test_kill_process(id), Err(rustix::io::Errno::SRCH));
    }
}
