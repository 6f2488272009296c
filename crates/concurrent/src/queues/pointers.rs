//! A pointer to a queue is a queue, so a queue can be shared with code that wants to own one.

#![forbid(unsafe_code)]

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use park::Wait;

use super::{BlockingQueue, PutError, TakeError};

macro_rules! forward {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty $(where T: $bound:path)?;)*) => {$(
        #[inline]
        fn $name(&self, $($arg: $type),*) -> $result $(where T: $bound)? {
            Q::$name(self, $($arg),*)
        }
    )*};
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<T, Q: BlockingQueue<T> + ?Sized> BlockingQueue<T> for $pointer {
            forward! {
                fn put_with(value: T, wait: Wait) -> Result<(), PutError<T>>;
                fn put(value: T) -> Result<(), PutError<T>>;
                fn try_put(value: T) -> Result<(), PutError<T>>;
                fn put_for(value: T, timeout: Duration) -> Result<(), PutError<T>>;
                fn put_until(value: T, deadline: Instant) -> Result<(), PutError<T>>;
                fn take_with(wait: Wait) -> Result<T, TakeError>;
                fn take() -> Result<T, TakeError>;
                fn try_take() -> Result<T, TakeError>;
                fn take_for(timeout: Duration) -> Result<T, TakeError>;
                fn take_until(deadline: Instant) -> Result<T, TakeError>;
                fn drain_to(out: &mut Vec<T>, limit: usize) -> usize;
                fn len() -> usize;
                fn is_empty() -> bool;
                fn remaining_capacity() -> usize;
                fn close() -> ();
                fn is_closed() -> bool;
                fn clear() -> ();
                fn extract_if(select: &mut dyn FnMut(&T) -> bool) -> Vec<T>;
                fn remove(value: &T) -> Option<T> where T: PartialEq;
                fn inspect(visit: &mut dyn FnMut(&T) -> ControlFlow<()>) -> ();
                fn peek() -> Option<T> where T: Clone;
                fn contains(value: &T) -> bool where T: PartialEq;
                fn to_vec() -> Vec<T> where T: Clone;
            }
        }
    )*};
}

pointers!(&Q, Box<Q>, Arc<Q>);
