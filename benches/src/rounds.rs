//! Runs a row's cases in interleaved rounds.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use criterion::measurement::{Measurement, ValueFormatter, WallTime};
use criterion::{Criterion, SamplingMode, Throughput};
use crossbeam_utils::CachePadded;

use crate::place::Arena;
use crate::row::Row;
use crate::sample::{Sample, Unit, median};
use crate::trial::Trial;
use crate::work::Work;

/// Fills in the samples of `row` in about a second and a half.
pub(crate) fn quick(row: &mut Row) {
    const ROUNDS: usize = 5;
    let mut rounds = Rounds::new(row, ROUNDS, Duration::from_millis(1400));
    for _ in 0..=ROUNDS {
        let _ = rounds.next();
    }
}

/// Fills in the samples of `row` under criterion, to which each round is a sample of our case.
pub(crate) fn full(suite: &str, row: &mut Row) {
    const ROUNDS: usize = 11;
    const BUDGET: Duration = Duration::from_millis(2750);
    let unit = Rc::new(Cell::new(Unit::Nanos));
    let mut criterion = Criterion::default()
        .with_measurement(Cost(Rc::clone(&unit)))
        .without_plots()
        .nresamples(5000)
        .sample_size(ROUNDS)
        // Any round takes longer, so there is exactly one round of warm-up.
        .warm_up_time(Duration::from_nanos(1))
        // Only for criterion's estimate. Rows are made short when their set-up is long.
        .measurement_time(BUDGET.mul_f64(row.length.max(1.0)));
    let name = row.name.clone();
    let mut rounds = Rounds::new(row, ROUNDS, BUDGET);
    let mut group = criterion.benchmark_group(suite);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function(name, |bencher| {
        // A round sets its own length, and criterion divides by `iterations` again.
        bencher.iter_custom(|iterations| {
            let sample = rounds.next();
            unit.set(sample.unit);
            sample.cost * iterations as f64
        });
    });
    group.finish();
}

struct Rounds<'a> {
    row: &'a mut Row,
    arena: Arena,
    duration: Duration,
    /// Round 0 is a short warm-up, whose samples only size the trials of round 1.
    round: usize,
}

impl<'a> Rounds<'a> {
    fn new(row: &'a mut Row, rounds: usize, budget: Duration) -> Self {
        Self {
            duration: budget.mul_f64(row.length / (rounds * row.cases.len()) as f64),
            row,
            arena: Arena::new(),
            round: 0,
        }
    }

    /// Runs every case once and returns our sample, or the first case's if ours is left out.
    fn next(&mut self) -> Sample {
        let cases = self.row.cases.len();
        for turn in 0..cases {
            let case = &mut self.row.cases[(self.round + turn) % cases];
            let rates = case.samples.iter().filter(|s| s.unit != Unit::Bytes);
            let trial = Trial {
                duration: self.duration / if self.round == 0 { 4 } else { 1 },
                expected: median(rates.map(|sample| sample.cost)),
                space: self.arena.space(self.round),
                pinned: self.row.pinned,
            };
            let run = || (case.workload)(&trial);
            let sample = if self.row.busy {
                beside_busy_threads(run)
            } else {
                run()
            };
            if self.round == 1 {
                case.samples.clear();
            }
            case.samples.push(sample);
        }
        self.round += 1;
        let case = self.row.our_case().unwrap_or(&self.row.cases[0]);
        case.samples[case.samples.len() - 1]
    }
}

/// Runs `workload` while a thread for each CPU computes. Their CPU time would swamp the workload's,
/// so the sample has none.
fn beside_busy_threads(workload: impl FnOnce() -> Sample) -> Sample {
    let done = CachePadded::new(AtomicBool::new(false));
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                let mut work = Work::nanos(10_000);
                while !done.load(Relaxed) {
                    work.run();
                }
            });
        }
        let sample = workload();
        done.store(true, Relaxed);
        Sample {
            cpu: None,
            ..sample
        }
    })
}

/// Hands criterion a sample's cost, which a `Duration` would round to whole nanoseconds.
struct Cost(Rc<Cell<Unit>>);

impl Measurement for Cost {
    type Intermediate = ();
    type Value = f64;

    fn start(&self) {}

    fn end(&self, (): ()) -> f64 {
        unreachable!("`iter_custom` supplies every value")
    }

    fn add(&self, a: &f64, b: &f64) -> f64 {
        a + b
    }

    fn zero(&self) -> f64 {
        0.0
    }

    fn to_f64(&self, value: &f64) -> f64 {
        *value
    }

    fn formatter(&self) -> &dyn ValueFormatter {
        match self.0.get() {
            Unit::Throughput | Unit::Nanos => WallTime.formatter(),
            Unit::Bytes => &Plain("B"),
            Unit::Factor => &Plain("x"),
        }
    }
}

/// Shows a value as it is, in this unit.
struct Plain(&'static str);

impl ValueFormatter for Plain {
    fn scale_values(&self, _: f64, _: &mut [f64]) -> &'static str {
        self.0
    }

    fn scale_throughputs(&self, _: f64, _: &Throughput, _: &mut [f64]) -> &'static str {
        self.0
    }

    fn scale_for_machines(&self, _: &mut [f64]) -> &'static str {
        self.0
    }
}
