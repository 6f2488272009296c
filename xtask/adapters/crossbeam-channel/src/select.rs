//! `Select` and the macros.

use std::time::Duration;

use concurrent::channel::{self, Selected};
use concurrent::WaitError;

use crate::{Receiver, RecvError, SendError, Sender};

/// An end that can add itself to a set.
trait End: Sync {
    fn add_to<'a>(&'a self, set: &mut channel::Select<'a>);
}

impl<T: Send> End for Receiver<T> {
    fn add_to<'a>(&'a self, set: &mut channel::Select<'a>) {
        set.recv(self);
    }
}

impl<T: Send> End for Sender<T> {
    fn add_to<'a>(&'a self, set: &mut channel::Select<'a>) {
        set.send(self);
    }
}

/// Our set may hold futures, and so is neither `Clone` nor `Send`. This builds one for each wait.
#[derive(Clone, Default)]
pub struct Select<'a>(Vec<&'a dyn End>);

impl<'a> Select<'a> {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn recv<T: Send>(&mut self, receiver: &'a Receiver<T>) -> usize {
        self.0.push(receiver);
        self.0.len() - 1
    }

    pub fn send<T: Send>(&mut self, sender: &'a Sender<T>) -> usize {
        self.0.push(sender);
        self.0.len() - 1
    }

    fn ours(&self) -> channel::Select<'a> {
        let mut set = channel::Select::new();
        self.0.iter().for_each(|end| end.add_to(&mut set));
        set
    }

    pub fn select(&mut self) -> SelectedOperation<'a> {
        SelectedOperation(self.ours().select().unwrap())
    }

    pub fn try_select(&mut self) -> Result<SelectedOperation<'a>, ()> {
        self.ours().try_select().map(SelectedOperation).ok_or(())
    }

    pub fn select_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<SelectedOperation<'a>, WaitError> {
        self.ours().select_for(timeout).map(SelectedOperation)
    }

    pub fn ready(&mut self) -> usize {
        self.ours().ready().unwrap()
    }

    pub fn try_ready(&mut self) -> Result<usize, ()> {
        self.ours().try_ready().ok_or(())
    }

    pub fn ready_timeout(&mut self, timeout: Duration) -> Result<usize, WaitError> {
        self.ours().ready_for(timeout)
    }
}

pub struct SelectedOperation<'a>(Selected<'a>);

impl SelectedOperation<'_> {
    pub fn index(&self) -> usize {
        self.0.index()
    }

    pub fn recv<T>(self, receiver: &Receiver<T>) -> Result<T, RecvError> {
        Ok(self.0.recv(receiver)?)
    }

    pub fn send<T>(self, sender: &Sender<T>, value: T) -> Result<(), SendError<T>> {
        Ok(self.0.send(sender, value)?)
    }
}

#[macro_export]
macro_rules! select {
    ($($arms:tt)*) => { $crate::adapt!(select [] $($arms)*) };
}

#[macro_export]
macro_rules! select_biased {
    ($($arms:tt)*) => { $crate::adapt!(select_biased [] $($arms)*) };
}

/// The tests that came from std call the peer's inner macro.
#[macro_export]
macro_rules! crossbeam_channel_internal {
    ($($arms:tt)*) => { $crate::select!($($arms)*) };
}

/// Passes each arm on to our macro, with a body that first converts the error.
#[macro_export]
macro_rules! adapt {
    ($select:ident [$($done:tt)*]) => {
        $crate::concurrent::$select!($($done)*).unwrap()
    };
    ($select:ident [$($done:tt)*] default $(($($timeout:tt)*))? => $body:expr $(, $($rest:tt)*)?) => {
        $crate::adapt!($select [$($done)* default $(($($timeout)*))? => $body,] $($($rest)*)?)
    };
    ($select:ident [$($done:tt)*] default $(($($timeout:tt)*))? => $body:block $($rest:tt)*) => {
        $crate::adapt!($select [$($done)* default $(($($timeout)*))? => $body] $($rest)*)
    };
    ($select:ident [$($done:tt)*] $kind:ident $ends:tt -> $pattern:pat => $body:expr $(, $($rest:tt)*)?) => {
        $crate::adapt!($select [$($done)* $kind $ends -> outcome => {
            let $pattern = outcome.map_err($crate::adapt!(@error $kind));
            $body
        }] $($($rest)*)?)
    };
    ($select:ident $done:tt $kind:ident $ends:tt -> $pattern:pat => $body:block $($rest:tt)*) => {
        $crate::adapt!($select $done $kind $ends -> $pattern => $body, $($rest)*)
    };
    (@error recv) => { $crate::RecvError::from };
    (@error send) => { $crate::SendError::from };
}
