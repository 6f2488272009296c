//! The shape of the table: a call, and a scene in which it has to wait.

use std::sync::{Arc, mpsc};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};
use std::{any, fmt};

use park::Thread;

use crate::support::until;

/// The same limit in both forms, for a call to choose from.
#[derive(Clone, Copy)]
pub struct Limit {
    pub timeout: Duration,
    pub deadline: Instant,
}

impl Limit {
    pub fn after(timeout: Duration) -> Self {
        let deadline = Instant::now() + timeout;
        Self { timeout, deadline }
    }

    pub fn passed() -> Self {
        Self::after(Duration::ZERO)
    }

    pub fn farthest() -> Self {
        let (timeout, now) = (Duration::MAX, Instant::now());
        let deadline =
            (0..64).find_map(|bits| now.checked_add(Duration::from_secs(u64::MAX >> bits)));
        Self {
            timeout,
            deadline: deadline.unwrap(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Obstacle {
    /// Once it is gone, a call succeeds at once.
    Removable,
    /// Its end frees only a call that is waiting.
    Momentary,
    /// Only the deadline ends a call.
    Permanent,
}

/// When a call may use the global allocator. docs/guarantees.md lists the exceptions.
#[derive(Clone, Copy, PartialEq)]
pub enum HeapUse {
    Never,
    OnSuccess,
    BeforeWaiting,
}

/// What the sweeps must know about a scene.
#[derive(Clone, Copy)]
pub struct Traits {
    pub obstacle: Obstacle,
    pub heap_use: HeapUse,
    /// It does not depend on another thread, and a waiter holds no part of it.
    pub survives_a_fork: bool,
}

pub const PLAIN: Traits = Traits {
    obstacle: Obstacle::Removable,
    heap_use: HeapUse::Never,
    survives_a_fork: true,
};

/// Runs its second argument while calls on the first have to wait.
type Obstruct<S> = fn(&S, &mut dyn FnMut());

pub struct Scene<S> {
    pub traits: Traits,
    pub make: Arc<dyn Fn() -> S>,
    pub obstruct: Obstruct<S>,
}

pub fn scene<S>(traits: Traits, make: impl Fn() -> S + 'static, obstruct: Obstruct<S>) -> Scene<S> {
    Scene {
        traits,
        make: Arc::new(make),
        obstruct,
    }
}

pub struct Row {
    name: String,
    pub timed: bool,
    pub scene: Traits,
    stage: Box<dyn Fn() -> Arc<dyn Stage>>,
}

impl Row {
    pub fn new<S: Send + Sync + 'static>(
        scene: &Scene<S>,
        text: &str,
        call: fn(&S, Limit) -> bool,
    ) -> Self {
        let (make, obstruct) = (Arc::clone(&scene.make), scene.obstruct);
        Self {
            name: format!("`{text}` on {}", any::type_name::<S>()),
            timed: text.contains("limit."),
            scene: scene.traits,
            stage: Box::new(move || Arc::new((make(), obstruct, call))),
        }
    }

    /// A fresh object to make the call on.
    pub fn stage(&self) -> Arc<dyn Stage> {
        (self.stage)()
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// Adds rows for calls in one scene. Each says whether it succeeded, and is timed if it uses `limit`.
macro_rules! rows {
    ($rows:ident, $scene:expr, |$object:pat_param, $limit:ident| $($call:expr;)+) => {{
        let scene = $scene;
        $(#[allow(unused_variables)]
        $rows.push(Row::new(&scene, stringify!($call), |$object, $limit| $call));)+
    }};
}
pub(crate) use rows;

pub trait Stage: Send + Sync {
    /// Runs `meanwhile` while the call has to wait.
    fn obstruct(&self, meanwhile: &mut dyn FnMut());
    fn call(&self, limit: Limit) -> bool;
}

impl<S: Send + Sync> Stage for (S, Obstruct<S>, fn(&S, Limit) -> bool) {
    fn obstruct(&self, meanwhile: &mut dyn FnMut()) {
        self.1(&self.0, meanwhile);
    }

    fn call(&self, limit: Limit) -> bool {
        self.2(&self.0, limit)
    }
}

impl dyn Stage {
    /// Runs `call` on a new thread, and removes the obstacle once that sleeps.
    pub fn outlast<R: Send>(&self, call: impl Fn() -> R + Sync) -> R {
        thread::scope(|scope| {
            let mut caller = None;
            self.obstruct(&mut || caller = Some(spawn_until_asleep(scope, &call)));
            caller.unwrap().join().unwrap()
        })
    }
}

pub fn spawn<'s, R: Send + 's>(
    scope: &'s Scope<'s, '_>,
    f: impl FnOnce() -> R + Send + 's,
) -> (ScopedJoinHandle<'s, R>, Thread) {
    let (hello, thread) = mpsc::channel();
    let handle = scope.spawn(move || {
        hello.send(park::current()).unwrap();
        f()
    });
    (handle, thread.recv().unwrap())
}

pub fn spawn_until_asleep<'s, R: Send + 's>(
    scope: &'s Scope<'s, '_>,
    f: impl FnOnce() -> R + Send + 's,
) -> ScopedJoinHandle<'s, R> {
    let (handle, thread) = spawn(scope, f);
    until(|| thread.blocker().is_some() || handle.is_finished());
    handle
}
