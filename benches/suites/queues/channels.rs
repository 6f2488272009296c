//! Our blocking queues and their peers, behind one interface.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::{Condvar, Mutex};

use concurrent::BlockingQueue;
use crossfire::mpmc::Array;
use crossfire::{MRx, MTx};

/// A queue that any number of threads share. Both calls wait if they must.
pub trait Channel<T>: Sync {
    fn send(&self, message: T);
    fn receive(&self) -> T;
}

pub struct Ours<Q>(pub Q);

impl<T, Q: BlockingQueue<T>> Channel<T> for Ours<Q> {
    #[inline]
    fn send(&self, message: T) {
        self.0.put(message).unwrap();
    }

    #[inline]
    fn receive(&self) -> T {
        self.0.take().unwrap()
    }
}

/// Makes a channel of a sender and a receiver.
macro_rules! ends {
    ($sender:ty, $receiver:ty) => {
        impl<T: Send + Unpin + 'static> Channel<T> for ($sender, $receiver) {
            #[inline]
            fn send(&self, message: T) {
                assert!(self.0.send(message).is_ok());
            }

            #[inline]
            fn receive(&self) -> T {
                self.1.recv().unwrap()
            }
        }
    };
}

/// For each crate, a function from an optional capacity to a channel.
macro_rules! channels {
    ($($name:ident),*) => {$(
        pub fn $name<T>(capacity: Option<usize>) -> ($name::Sender<T>, $name::Receiver<T>) {
            capacity.map_or_else($name::unbounded, $name::bounded)
        }

        ends!($name::Sender<T>, $name::Receiver<T>);
    )*};
}

channels!(crossbeam_channel, flume, kanal);

/// The flavour of crossfire that takes many senders and many receivers, as ours do.
pub fn crossfire<T: Send + Unpin + 'static>(capacity: usize) -> (MTx<Array<T>>, MRx<Array<T>>) {
    crossfire::mpmc::bounded_blocking(capacity)
}

ends!(MTx<Array<T>>, MRx<Array<T>>);

/// A `VecDeque` under std's mutex and condition variable, which neither spin for long nor yield.
#[derive(Default)]
pub struct Monitor(Mutex<VecDeque<u64>>, Condvar);

impl Channel<u64> for Monitor {
    fn send(&self, message: u64) {
        self.0.lock().unwrap().push_back(message);
        self.1.notify_one();
    }

    fn receive(&self) -> u64 {
        let filled = self
            .1
            .wait_while(self.0.lock().unwrap(), |queue| queue.is_empty());
        filled.unwrap().pop_front().unwrap()
    }
}

/// A `BinaryHeap`, least first, under parking_lot.
#[derive(Default)]
pub struct LockedHeap {
    heap: parking_lot::Mutex<BinaryHeap<Reverse<u64>>>,
    not_empty: parking_lot::Condvar,
}

impl Channel<u64> for LockedHeap {
    #[inline]
    fn send(&self, message: u64) {
        self.heap.lock().push(Reverse(message));
        self.not_empty.notify_one();
    }

    #[inline]
    fn receive(&self) -> u64 {
        let mut heap = self.heap.lock();
        loop {
            match heap.pop() {
                Some(Reverse(message)) => return message,
                None => self.not_empty.wait(&mut heap),
            }
        }
    }
}
