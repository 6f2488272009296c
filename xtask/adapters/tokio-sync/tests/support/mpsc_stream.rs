//! Stands in for the helper that makes a stream of a receiver, since ours needs `T: Send + 'static`.

use futures::stream::{poll_fn, Stream};
use tokio::sync::mpsc::{channel, unbounded_channel, Sender, UnboundedSender};

pub fn channel_stream<T: Send + 'static>(capacity: usize) -> (Sender<T>, impl Stream<Item = T>) {
    let (sender, mut receiver) = channel(capacity);
    (sender, poll_fn(move |cx| receiver.poll_recv(cx)))
}

pub fn unbounded_channel_stream<T: Send + 'static>() -> (UnboundedSender<T>, impl Stream<Item = T>)
{
    let (sender, mut receiver) = unbounded_channel();
    (sender, poll_fn(move |cx| receiver.poll_recv(cx)))
}
