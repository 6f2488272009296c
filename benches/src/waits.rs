//! How long single calls wait, which a throughput hides.

#![forbid(unsafe_code)]

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::thread;
use std::time::{Duration, Instant};

use crate::sample::{Sample, median};
use crate::trial::Trial;

/// The waits that the threads of one trial have timed.
#[derive(Debug, Default)]
pub struct Waits(Mutex<Vec<Duration>>);

impl Waits {
    /// A stopwatch for one thread, which times one call in `every`. Reading the clock for each would
    /// slow a busy workload down.
    pub fn stopwatch(&self, every: u32) -> Stopwatch<'_> {
        Stopwatch {
            all: self,
            own: Vec::new(),
            every,
            left: 0,
        }
    }

    /// The wait that nine in ten did not exceed, or `None` if none was timed.
    pub fn ninetieth_percentile(self) -> Option<Duration> {
        let mut waits = self.0.into_inner().unwrap();
        waits.sort_unstable();
        waits.get(waits.len() * 9 / 10).copied()
    }
}

/// Times one thread's waits, and adds them to its [`Waits`] when dropped.
#[derive(Debug)]
pub struct Stopwatch<'a> {
    all: &'a Waits,
    own: Vec<Duration>,
    every: u32,
    left: u32,
}

impl Stopwatch<'_> {
    /// Runs `call`, which calls its argument as soon as its wait is over.
    #[inline(always)]
    pub fn time(&mut self, call: impl FnOnce(&mut dyn FnMut())) {
        match self.left.checked_sub(1) {
            Some(left) => {
                self.left = left;
                call(&mut || ());
            }
            None => self.time_this(call),
        }
    }

    #[cold]
    fn time_this(&mut self, call: impl FnOnce(&mut dyn FnMut())) {
        let (asked, mut waited) = (Instant::now(), Duration::ZERO);
        call(&mut || waited = asked.elapsed());
        self.own.push(waited);
        self.left = self.every - 1;
    }
}

impl Drop for Stopwatch<'_> {
    fn drop(&mut self) {
        self.all.0.lock().unwrap().append(&mut self.own);
    }
}

impl Trial<'_> {
    /// The median time from the opening of a gate until the last of `threads` sleepers is through.
    ///
    /// `shut` keeps a `new` gate shut while it calls its second argument, and then opens it. `pass`
    /// waits at the gate.
    pub fn release<G: Sync>(
        &self,
        threads: usize,
        new: impl Fn() -> G,
        shut: impl Fn(&G, &mut dyn FnMut()),
        pass: impl Fn(&G) + Sync,
    ) -> Sample {
        /// Long enough for every contender to stop spinning.
        const TO_FALL_ASLEEP: Duration = Duration::from_millis(3);
        let rounds = (self.duration.div_duration_f64(TO_FALL_ASLEEP * 3 / 2) as usize).max(3);
        let gates: Vec<G> = (0..rounds).map(|_| new()).collect();
        let [begun, arrived, through] = [const { AtomicUsize::new(0) }; 3];
        let (last_through, opener) = (Mutex::new(None), thread::current());
        let count_in =
            |counter: &AtomicUsize| (counter.fetch_add(1, AcqRel) + 1).is_multiple_of(threads);
        let waiter = || {
            for (round, gate) in gates.iter().enumerate() {
                park_until(|| begun.load(Acquire) > round);
                if count_in(&arrived) {
                    opener.unpark();
                }
                pass(gate);
                if count_in(&through) {
                    *last_through.lock().unwrap() = Some(Instant::now());
                    opener.unpark();
                }
            }
            // An exit would take a CPU from those that are still being timed.
            park_until(|| begun.load(Acquire) > rounds);
        };
        thread::scope(|scope| {
            let waiters: Vec<_> = (0..threads).map(|_| scope.spawn(waiter)).collect();
            let begin = |round| {
                begun.store(round + 1, Release);
                waiters.iter().for_each(|waiter| waiter.thread().unpark());
            };
            let time = |(round, gate)| {
                let (mut opened, mut ended) = (Instant::now(), None);
                shut(gate, &mut || {
                    begin(round);
                    park_until(|| arrived.load(Acquire) == (round + 1) * threads);
                    thread::sleep(TO_FALL_ASLEEP);
                    assert_eq!(through.load(Acquire), round * threads, "a gate leaked");
                    opened = Instant::now();
                });
                park_until(|| {
                    ended = last_through.lock().unwrap().take();
                    ended.is_some()
                });
                ended.map_or(0.0, |ended| (ended - opened).as_secs_f64())
            };
            let typical = median(gates.iter().enumerate().map(time));
            begin(rounds);
            Sample::time(Duration::from_secs_f64(typical.expect("there are rounds")))
        })
    }
}

fn park_until(mut is_ready: impl FnMut() -> bool) {
    while !is_ready() {
        thread::park();
    }
}
