//! Our blocking queues and their peers, behind one interface.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use concurrent::BlockingQueue;

/// A queue of `u64` that any number of threads share. Both calls wait if they must.
pub trait Channel: Sync {
    fn send(&self, message: u64);
    fn receive(&self) -> u64;
}

pub struct Ours<Q>(pub Q);

impl<Q: BlockingQueue<u64>> Channel for Ours<Q> {
    #[inline]
    fn send(&self, message: u64) {
        self.0.put(message).unwrap();
    }

    #[inline]
    fn receive(&self) -> u64 {
        self.0.take().unwrap()
    }
}

/// For each crate, a function from an optional capacity to a channel.
macro_rules! channels {
    ($($name:ident),*) => {$(
        pub fn $name(capacity: Option<usize>) -> ($name::Sender<u64>, $name::Receiver<u64>) {
            capacity.map_or_else($name::unbounded, $name::bounded)
        }

        impl Channel for ($name::Sender<u64>, $name::Receiver<u64>) {
            #[inline]
            fn send(&self, message: u64) {
                self.0.send(message).unwrap();
            }

            #[inline]
            fn receive(&self) -> u64 {
                self.1.recv().unwrap()
            }
        }
    )*};
}

channels!(crossbeam_channel, flume, kanal);

/// A `BinaryHeap`, least first, under parking_lot.
#[derive(Default)]
pub struct LockedHeap {
    heap: parking_lot::Mutex<BinaryHeap<Reverse<u64>>>,
    not_empty: parking_lot::Condvar,
}

impl Channel for LockedHeap {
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
