//! One scenario on one number of threads, and the threads of its bursts.

use std::cell::Cell;
use std::sync::{Arc, Barrier};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::actor::{Actor, Cast, survive};
use crate::os::Heap;
use crate::rng::Rng;
use crate::watchdog;

/// The most threads that a round has.
pub const LARGEST_CROWD: usize = 256;
/// The steps of a burst, over all its threads.
const WORK: [usize; 5] = [4, 16, 64, 512, 4096];

pub struct Round {
    pub rng: Rng,
    pub threads: usize,
    /// How many steps each thread takes in the next burst.
    pub steps: usize,
    end: Instant,
    steps_taken: usize,
    heap: Heap,
}

impl Round {
    pub fn new(rng: Rng, threads: usize, length: Duration) -> Self {
        Self {
            rng,
            threads,
            steps: 0,
            end: Instant::now() + length,
            steps_taken: 0,
            heap: Heap::measure(),
        }
    }

    pub fn steps_taken(&self) -> usize {
        self.steps_taken
    }

    /// Plans another burst if there is time for one, as there always is for the first.
    pub fn goes_on(&mut self) -> bool {
        self.heap.assert_flat();
        self.steps = self.rng.pick(&WORK).div_ceil(self.threads);
        self.steps_taken == 0 || Instant::now() < self.end
    }

    /// Has every thread take its steps on `subject`, and returns when all have ended.
    pub fn burst<S: Send + Sync + 'static>(&mut self, subject: &Arc<S>, step: fn(&S, &mut Actor)) {
        let cast = Cast::new(&mut self.rng, self.threads, self.steps);
        let start = Arc::new(Barrier::new(self.threads));
        let begin = |index| {
            let part = Part {
                actor: Actor::new(&cast, index, self.rng.fork()),
                subject: Arc::clone(subject),
                step,
            };
            part.start(Some(Arc::clone(&start)))
        };
        let mut running: Vec<Player> = (0..self.threads).map(begin).collect();
        while let Some(Player(thread)) = running.pop() {
            running.extend(thread.join().expect("a panic ends the process"));
        }
        self.steps_taken += self.threads * self.steps;
        watchdog::feed();
    }
}

/// An actor's steps. A thread may exit before the last, and hand the rest to a new one.
struct Part<S> {
    actor: Actor,
    subject: Arc<S>,
    step: fn(&S, &mut Actor),
}

/// A thread, which returns its successor.
struct Player(JoinHandle<Option<Player>>);

impl<S: Send + Sync + 'static> Part<S> {
    fn start(self, together: Option<Arc<Barrier>>) -> Player {
        let name = format!("actor-{}", self.actor.index);
        let thread = thread::Builder::new().name(name).spawn(move || {
            self.actor.enter();
            watchdog::enlist();
            if let Some(barrier) = together {
                barrier.wait();
            }
            self.play()
        });
        Player(thread.expect("the system starts a thread"))
    }

    fn play(mut self) -> Option<Player> {
        while self.actor.steps_left() > 1 {
            self.take_step();
            if self.actor.exits() {
                return Some(self.start(None));
            }
        }
        if self.actor.rng.one_in(8) {
            LAST_WORDS.set(Some(OnDrop(Box::new(move || self.take_step()))));
        } else {
            self.take_step();
        }
        None
    }

    fn take_step(&mut self) {
        self.actor.harass();
        survive(|| (self.step)(&self.subject, &mut self.actor));
        self.actor.step += 1;
    }
}

struct OnDrop(Box<dyn FnMut()>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

thread_local! {
    /// A step that is taken in a thread-local destructor.
    static LAST_WORDS: Cell<Option<OnDrop>> = const { Cell::new(None) };
}
