//! One participant in a burst, and the mischief that it makes.

use std::hint::spin_loop;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};

use park::internal::block_on_with;
use park::{Thread, Wait, WaitError};

use crate::rng::Rng;

/// What the actors of a burst share. Each kind of mischief has its own odds, which may be none.
pub struct Cast {
    threads: Vec<Mutex<Option<Thread>>>,
    steps: usize,
    interrupts: usize,
    timeouts: usize,
    panics: usize,
    exits: usize,
    dawdling: usize,
}

impl Cast {
    pub fn new(rng: &mut Rng, threads: usize, steps: usize) -> Arc<Self> {
        Arc::new(Self {
            threads: (0..threads).map(|_| Mutex::new(None)).collect(),
            steps,
            interrupts: rng.pick(&[0, 0, 64, 4]),
            timeouts: rng.pick(&[0, 16, 2]),
            panics: rng.pick(&[0, 64, 8]),
            exits: rng.pick(&[0, 0, 256, 32]),
            dawdling: rng.pick(&[0, 32, 4, 1]),
        })
    }
}

pub struct Actor {
    pub index: usize,
    /// How many steps it has finished.
    pub step: usize,
    pub rng: Rng,
    cast: Arc<Cast>,
}

/// One side of a pair of actors, of which one gives as often as the other takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Giver,
    Taker,
    /// The odd one out.
    Bystander,
}

impl Actor {
    pub fn new(cast: &Arc<Cast>, index: usize, rng: Rng) -> Self {
        let (cast, step) = (Arc::clone(cast), 0);
        Self {
            index,
            step,
            rng,
            cast,
        }
    }

    /// Makes the calling thread the one that plays this actor.
    pub fn enter(&self) {
        *self.cast.threads[self.index].lock().unwrap() = Some(park::current());
    }

    /// The thread that plays an actor now, if it has entered.
    pub fn thread_of(&self, index: usize) -> Option<Thread> {
        self.cast.threads[index].lock().unwrap().clone()
    }

    pub fn role(&self) -> Role {
        match self.index % 2 {
            1 => Role::Taker,
            _ if self.index + 1 < self.cast.threads.len() => Role::Giver,
            _ => Role::Bystander,
        }
    }

    pub fn steps_left(&self) -> usize {
        self.cast.steps - self.step
    }

    pub fn exits(&mut self) -> bool {
        self.rng.one_in(self.cast.exits)
    }

    /// Perhaps interrupts an actor, which may be this one.
    pub fn harass(&mut self) {
        if self.rng.one_in(self.cast.interrupts) {
            let victim = self.rng.below(self.cast.threads.len());
            self.thread_of(victim).inspect(|victim| victim.interrupt());
        }
    }

    pub fn feels_like_panicking(&mut self) -> bool {
        self.rng.one_in(self.cast.panics)
    }

    /// Perhaps takes its time, so that others queue and sleep.
    pub fn dawdle(&mut self) {
        if self.rng.one_in(self.cast.dawdling) {
            match self.rng.below(64) {
                0 => thread::sleep(self.moment()),
                1..8 => thread::yield_now(),
                8..12 => (0..self.rng.below(2048)).for_each(|_| spin_loop()),
                _ => (0..self.rng.below(64)).for_each(|_| spin_loop()),
            }
        }
    }

    /// What it does while it holds something: perhaps dawdles, and perhaps panics.
    pub fn misbehave(&mut self) {
        self.dawdle();
        if self.feels_like_panicking() {
            inject_panic();
        }
    }

    /// A time about as long as spinning, a wake-up or the gate's patience.
    pub fn moment(&mut self) -> Duration {
        let most = self.rng.pick(&[1, 2_000, 50_000, 200_000, 800_000]);
        Duration::from_nanos(self.rng.below(most) as u64)
    }

    /// Awaits `future` on random terms. Or polls it once, perhaps lets a wake-up arrive, and drops it.
    pub fn try_await<F: Future>(&mut self, future: F) -> Option<F::Output> {
        if !self.rng.one_in(3) {
            return self.attempt(|terms| block_on_with(future, terms.wait()));
        }
        let mut future = pin!(future);
        let mut cx = Context::from_waker(Waker::noop());
        if let Poll::Ready(output) = future.as_mut().poll(&mut cx) {
            return Some(output);
        }
        self.dawdle();
        None
    }

    /// Calls `wait` on random terms, and checks that they allow any failure.
    #[track_caller]
    pub fn attempt<T>(&mut self, wait: impl FnOnce(Terms) -> Result<T, WaitError>) -> Option<T> {
        let terms = Terms {
            timeout: self.rng.one_in(self.cast.timeouts).then(|| self.moment()),
            interruptible: self.rng.one_in(2),
        };
        let deadline = terms.timeout.map(|timeout| Instant::now() + timeout);
        match wait(terms) {
            Ok(value) => return Some(value),
            Err(WaitError::Interrupted) => {
                assert!(self.cast.interrupts > 0, "an interrupt came from nowhere");
            }
            Err(WaitError::TimedOut) => {
                let due = deadline.is_some_and(|deadline| Instant::now() >= deadline);
                assert!(due, "a wait timed out early");
            }
        }
        None
    }
}

#[derive(Clone, Copy)]
pub struct Terms {
    pub timeout: Option<Duration>,
    pub interruptible: bool,
}

impl Terms {
    pub fn wait(self) -> Wait {
        let wait = self.timeout.map_or(Wait::forever(), Wait::timeout);
        match self.interruptible {
            true => wait.interruptibly(),
            false => wait,
        }
    }

    /// For the `_for` forms, which take a duration that is too long as no limit.
    pub fn limit(self) -> Duration {
        self.timeout.unwrap_or(Duration::MAX)
    }
}

struct Injected;

/// Unwinds without calling the panic hook.
pub fn inject_panic() -> ! {
    panic::resume_unwind(Box::new(Injected))
}

/// Runs `f`, and gives `None` if a panic was injected.
pub fn survive<T>(f: impl FnOnce() -> T) -> Option<T> {
    panic::catch_unwind(AssertUnwindSafe(f)).ok()
}
