//! Ends the process on a failed check or a hang, saying how to run the same choices again.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{panic, process, thread};

use park::Thread;

const TICK: Duration = Duration::from_millis(20);
/// Counting ticks leaves out any time for which the process was suspended.
const TICKS_TO_A_HANG: u32 = 1500;

struct Scene {
    round: String,
    threads: Vec<Thread>,
    idle_ticks: u32,
}

fn scene() -> MutexGuard<'static, Scene> {
    static SCENE: Mutex<Scene> = Mutex::new(Scene {
        round: String::new(),
        threads: Vec::new(),
        idle_ticks: 0,
    });
    SCENE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn start(seed: u64) {
    // The panics that scenarios inject do not call the hook.
    panic::set_hook(Box::new(move |panic| fail(seed, &panic.to_string())));
    thread::spawn(move || {
        while tick() < TICKS_TO_A_HANG {
            thread::sleep(TICK);
            #[cfg(feature = "diagnostics")]
            if let [deadlock, ..] = &concurrent::diagnostics::deadlocks()[..] {
                fail(seed, &format!("no scenario can deadlock, but: {deadlock}"));
            }
        }
        fail(seed, &format!("a burst hangs\n{}", dump()));
    });
}

pub fn begin(round: String) {
    scene().round = round;
    feed();
}

/// Notes that a burst has ended.
pub fn feed() {
    let mut scene = scene();
    scene.idle_ticks = 0;
    scene.threads.clear();
}

/// Puts the calling thread in the dump of the present burst.
pub fn enlist() {
    scene().threads.push(park::current());
}

fn tick() -> u32 {
    let mut scene = scene();
    scene.idle_ticks += 1;
    scene.idle_ticks
}

fn dump() -> String {
    cfg_select! {
        feature = "diagnostics" => concurrent::diagnostics::dump().to_string(),
        _ => {
            let line = |thread: &Thread| {
                let (name, id) = (thread.name().unwrap_or("thread"), thread.id());
                Some(format!("{name:?} #{id}: waiting on {}\n", thread.blocker()?))
            };
            scene().threads.iter().filter_map(line).collect()
        }
    }
}

fn fail(seed: u64, problem: &str) -> ! {
    eprintln!("FAILED with --seed {seed} in {}\n{problem}", scene().round);
    process::exit(1)
}
