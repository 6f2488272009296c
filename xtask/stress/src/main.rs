//! Tortures every blocking type: `aqs-stress SECONDS SEED [SCENARIO...]`.
//!
//! A run is a series of [`Round`]s, each of one scenario on one number of threads. A round is a
//! series of bursts, in which every thread takes the same number of steps and ends. Only those
//! threads interrupt each other, and some of their waits have no end but success. So nothing
//! rescues a thread whose wake-up is lost late in a burst, and the [`watchdog`] sees it hang.
//!
//! The seed fixes every choice but the scheduler's.

mod actor;
mod os;
mod rng;
mod round;
mod scenarios;
mod watchdog;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use rng::Rng;
use round::Round;
use scenarios::{ALL, Scenario};

/// Small crowds come up most, because a large one repairs its own lost wake-ups.
const CROWDS: [usize; 10] = [2, 2, 2, 3, 3, 4, 6, 16, 64, round::LARGEST_CROWD];
const LONGEST_ROUND: Duration = Duration::from_millis(300);

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match parse(&arguments) {
        Ok((length, seed, scenarios)) => run(length, seed, &scenarios),
        Err(problem) => {
            eprintln!("error: {problem}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn parse(arguments: &[String]) -> Result<(Duration, u64, Vec<&'static Scenario>), String> {
    const USAGE: &str = "usage: aqs-stress SECONDS SEED [SCENARIO...]";
    let [seconds, seed, filters @ ..] = arguments else {
        return Err(USAGE.into());
    };
    let length = seconds.parse().ok();
    let length = length.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let chosen = |(name, _): &&Scenario| {
        filters.is_empty() || filters.iter().any(|filter| name.contains(filter.as_str()))
    };
    let scenarios: Vec<_> = ALL.iter().filter(chosen).collect();
    if scenarios.is_empty() {
        let names: Vec<_> = ALL.iter().map(|(name, _)| *name).collect();
        return Err(format!("no such scenario; try {}", names.join(", ")));
    }
    let seed = seed.parse().map_err(|_| USAGE)?;
    Ok((length.ok_or(USAGE)?, seed, scenarios))
}

/// However short the run, every scenario has a round on all CPUs and a round on one.
fn run(length: Duration, seed: u64, scenarios: &[&'static Scenario]) {
    watchdog::start(seed);
    let pass = 2 * scenarios.len();
    let round_length = LONGEST_ROUND.min(length / pass as u32);
    let (began, heap, mut rng) = (Instant::now(), os::Heap::measure(), Rng::new(seed));
    let (mut rounds, mut steps) = (0, 0);
    while rounds < pass || began.elapsed() < length {
        let &(name, scenario) = scenarios[rounds / 2 % scenarios.len()];
        let (threads, pinned) = (rng.pick(&CROWDS), rounds % 2 == 1);
        let mut round = Round::new(rng.fork(), threads, round_length);
        let cpus = if pinned { "one CPU" } else { "all CPUs" };
        watchdog::begin(format!("round {rounds}: {name}, {threads} threads, {cpus}"));
        // Threads inherit their starter's CPUs.
        let director = std::thread::spawn(move || {
            if pinned {
                os::pin();
            }
            scenario(&mut round);
            round.steps_taken()
        });
        steps += director.join().expect("a panic ends the process");
        heap.assert_flat();
        rounds += 1;
    }
    let (seconds, memory) = (began.elapsed().as_secs_f64(), heap.report());
    println!("seed {seed}: {rounds} rounds and {steps} steps in {seconds:.1} s; {memory}");
}
