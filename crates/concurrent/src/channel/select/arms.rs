//! What [`select!`](crate::select!) expands to. None of this is API.
//!
//! Each arm lives on the caller's stack, and writes what it wins to a variable there.

#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "only the macro uses it"
)]

use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use park::{Blocker, Interrupted, Wait, WaitError};

pub use super::order::Bias;
use super::order::Order;
use super::run::{Arms, Run};
use super::source::{Attempt, Place, Source};
use crate::TakeError;
use crate::channel::flavor::Flavor;
use crate::channel::{Receiver, Sender};
use crate::queues::{Manner, Miss, Side};

/// What the `default` arm says, if there is one.
pub enum Limit {
    Never,
    Now,
    For(Duration),
}

trait Complete {
    fn attempt(&mut self, attempt: Attempt<'_>) -> Result<(), Miss>;
}

/// An arm of any kind and type.
pub struct Arm<'a>(Kind<'a>);

enum Kind<'a> {
    Channel(&'a dyn Source, Side, &'a mut dyn Complete),
    Future(Pin<&'a mut dyn Future<Output = ()>>),
}

pub struct Recv<'o, 'a, T>(&'a Flavor<T>, &'o mut Option<Result<T, TakeError>>);

impl<'o, 'a, T> Recv<'o, 'a, T> {
    #[inline]
    pub fn new(
        end: Pin<&mut &'a Receiver<T>>,
        output: &'o mut Option<Result<T, TakeError>>,
    ) -> Self {
        Self((*end).flavor(), output)
    }

    #[inline]
    pub fn erased(&mut self) -> Arm<'_> {
        Arm(Kind::Channel(self.0, Side::Front, self))
    }
}

impl<T> Complete for Recv<'_, '_, T> {
    fn attempt(&mut self, attempt: Attempt<'_>) -> Result<(), Miss> {
        *self.1 = Some(self.0.win_value(attempt)?);
        Ok(())
    }
}

pub struct Send<'o, 'a, T>(&'a Flavor<T>, &'o mut Option<Place<'a, T>>);

impl<'o, 'a, T> Send<'o, 'a, T> {
    #[inline]
    pub fn new(end: Pin<&mut &'a Sender<T>>, output: &'o mut Option<Place<'a, T>>) -> Self {
        Self((*end).flavor(), output)
    }

    #[inline]
    pub fn erased(&mut self) -> Arm<'_> {
        Arm(Kind::Channel(self.0, Side::Back, self))
    }
}

impl<T> Complete for Send<'_, '_, T> {
    fn attempt(&mut self, attempt: Attempt<'_>) -> Result<(), Miss> {
        let (channel, room) = (self.0, self.0.win_room(attempt)?);
        *self.1 = Some(Place { channel, room });
        Ok(())
    }
}

pub struct Await<'o, F: Future>(Pin<&'o mut F>, &'o mut Option<F::Output>);

impl<'o, F: Future> Await<'o, F> {
    #[inline]
    pub fn new(future: Pin<&'o mut F>, output: &'o mut Option<F::Output>) -> Self {
        Self(future, output)
    }

    #[inline]
    pub fn erased(&mut self) -> Arm<'_> {
        Arm(Kind::Future(Pin::<&mut Self>::new(self)))
    }
}

impl<F: Future> Future for Await<'_, F> {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.0
            .as_mut()
            .poll(cx)
            .map(|output| *self.1 = Some(output))
    }
}

impl<'a> Arms<'a> for &mut [Arm<'a>] {
    fn len(&self) -> usize {
        <[_]>::len(self)
    }

    fn source(&self, index: usize) -> Option<(&'a dyn Source, Side)> {
        match self[index].0 {
            Kind::Channel(source, side, _) => Some((source, side)),
            Kind::Future(_) => None,
        }
    }

    fn attempt(&mut self, index: usize, attempt: Attempt<'_>) -> Result<(), Miss> {
        match &mut self[index].0 {
            Kind::Channel(.., arm) => arm.attempt(attempt),
            Kind::Future(_) => Err(Miss::Blocked),
        }
    }

    fn poll(&mut self, index: usize, cx: &mut Context<'_>) -> Poll<()> {
        match &mut self[index].0 {
            Kind::Channel(..) => Poll::Pending,
            Kind::Future(future) => future.as_mut().poll(cx),
        }
    }
}

/// Completes one of `arms`, or returns true for the `default`.
#[inline]
#[track_caller]
pub fn select<const N: usize>(
    mut arms: [Arm<'_>; N],
    bias: Bias,
    limit: Limit,
) -> Result<bool, Interrupted> {
    let mut indices: [usize; N] = std::array::from_fn(|index| index);
    select_among(&mut arms, Order::new(&mut indices, bias), limit)
}

#[track_caller]
fn select_among(
    mut arms: &mut [Arm<'_>],
    order: Order<'_>,
    limit: Limit,
) -> Result<bool, Interrupted> {
    let wait = match limit {
        Limit::Never => Wait::forever().interruptibly(),
        Limit::For(timeout) => Wait::timeout(timeout).interruptibly(),
        Limit::Now => {
            Wait::forever().interruptibly().check_interrupt()?;
            Wait::timeout(Duration::ZERO)
        }
    };
    let wait = wait.on(Blocker::new("select", arms));
    match Run::new(&mut arms, order, Manner::Meets).until(wait) {
        Ok(_) => Ok(false),
        Err(WaitError::TimedOut) => Ok(true),
        Err(WaitError::Interrupted) => Err(Interrupted),
    }
}

/// Lets whatever dereferences to a receiver stand for one.
#[inline]
pub fn receiver<T>(end: &Receiver<T>) -> &Receiver<T> {
    end
}

#[inline]
pub fn sender<T>(end: &Sender<T>) -> &Sender<T> {
    end
}

#[inline]
pub fn chosen<T>(output: ManuallyDrop<Option<T>>) -> T {
    ManuallyDrop::into_inner(output).expect("the arm has been chosen")
}

/// It has any type, so a select whose bodies all diverge is not reported as unreachable code.
#[cold]
pub fn no_arm<R>() -> R {
    unreachable!("a select ended with no arm chosen")
}
