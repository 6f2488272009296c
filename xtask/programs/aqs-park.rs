//! A user of `aqs-park` alone: interrupts a thread out of its sleep.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

fn main() {
    let (sender, receiver) = mpsc::channel();
    let sleeper = thread::spawn(move || {
        sender.send(park::current()).unwrap();
        park::sleep(Duration::from_secs(60))
    });
    receiver.recv().unwrap().interrupt();
    assert!(matches!(sleeper.join().unwrap(), Err(park::Interrupted)));
}
