//! `broadcast`. Tokio rounds a capacity up to a power of two, and ours keeps it.

use concurrent::broadcast::{self, RecvError};

pub mod error {
    pub use concurrent::broadcast::{RecvError, RecvError as TryRecvError};
}

wrapper!(Sender(broadcast::Sender<T>): Clone);
wrapper!(WeakSender(broadcast::WeakSender<T>): Clone);
wrapper!(Receiver(broadcast::Receiver<T>));

pub fn channel<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let sender = Sender::new(capacity);
    let receiver = sender.subscribe();
    (sender, receiver)
}

impl<T> Sender<T> {
    pub fn new(capacity: usize) -> Self {
        Self(broadcast::Sender::new(match capacity {
            0 => 0,
            _ => capacity.next_power_of_two(),
        }))
    }

    pub fn subscribe(&self) -> Receiver<T> {
        Receiver(self.0.subscribe())
    }

    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender(self.0.downgrade())
    }

    pub async fn closed(&self) {
        self.0.closed_async().await;
    }

    pub fn strong_count(&self) -> usize {
        self.0.sender_count()
    }

    pub fn weak_count(&self) -> usize {
        self.0.weak_sender_count()
    }
}

impl<T> WeakSender<T> {
    pub fn upgrade(&self) -> Option<Sender<T>> {
        self.0.upgrade().map(Sender)
    }

    pub fn strong_count(&self) -> usize {
        self.0.sender_count()
    }

    pub fn weak_count(&self) -> usize {
        self.0.weak_sender_count()
    }
}

impl<T: Clone> Receiver<T> {
    pub async fn recv(&mut self) -> Result<T, RecvError> {
        crate::task::coop::consume_budget().await;
        self.0.recv_async().await
    }

    pub fn resubscribe(&self) -> Self {
        Self(self.0.resubscribe())
    }

    pub fn sender_strong_count(&self) -> usize {
        self.0.sender_count()
    }

    pub fn sender_weak_count(&self) -> usize {
        self.0.weak_sender_count()
    }
}
