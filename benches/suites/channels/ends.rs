//! One interface over the async channels under test.

use concurrent::channel;
use crossfire::mpmc::Array;

/// A bounded channel whose ends can be used from a task or from a thread.
pub trait Channel: 'static {
    type Sender: Clone + Send + Sync + 'static;
    type Receiver: Send + 'static;

    fn new(capacity: usize) -> (Self::Sender, Self::Receiver);
    fn send(sender: &Self::Sender, message: u64) -> impl Future<Output = ()> + Send;
    fn receive(receiver: &mut Self::Receiver) -> impl Future<Output = u64> + Send;
    /// Sends `messages` from a thread.
    fn send_all(sender: Self::Sender, messages: impl Iterator<Item = u64>);
    /// Receives `count` messages on a thread, and returns their sum.
    fn sum(receiver: Self::Receiver, count: u64) -> u64;
}

/// The methods are a task's, then any that converts an end for a thread, and then a thread's.
macro_rules! channel {
    ($name:ident, $sender:ty, $receiver:ty, $new:expr, $send_async:ident, $recv_async:ident,
     $convert:tt, $send:ident, $recv:ident) => {
        pub struct $name;

        impl Channel for $name {
            type Sender = $sender;
            type Receiver = $receiver;

            fn new(capacity: usize) -> ($sender, $receiver) {
                $new(capacity)
            }

            #[inline]
            async fn send(sender: &$sender, message: u64) {
                sender.$send_async(message).await.unwrap();
            }

            #[inline]
            async fn receive(receiver: &mut $receiver) -> u64 {
                receiver.$recv_async().await.unwrap()
            }

            fn send_all(sender: $sender, messages: impl Iterator<Item = u64>) {
                let sender = channel!(@convert sender $convert);
                messages.for_each(|message| sender.$send(message).unwrap());
            }

            #[allow(unused_mut, reason = "only tokio's receiver needs it")]
            fn sum(receiver: $receiver, count: u64) -> u64 {
                let mut receiver = channel!(@convert receiver $convert);
                (0..count).map(|_| receiver.$recv().unwrap()).sum()
            }
        }
    };
    (@convert $end:ident [$($method:ident)?]) => { $end$(.$method())? };
}

channel!(
    Ours,
    channel::Sender<u64>,
    channel::Receiver<u64>,
    channel::bounded,
    send_async,
    recv_async,
    [],
    send,
    recv
);
channel!(
    Tokio,
    tokio::sync::mpsc::Sender<u64>,
    tokio::sync::mpsc::Receiver<u64>,
    tokio::sync::mpsc::channel,
    send,
    recv,
    [],
    blocking_send,
    blocking_recv
);
channel!(
    AsyncChannel,
    async_channel::Sender<u64>,
    async_channel::Receiver<u64>,
    async_channel::bounded,
    send,
    recv,
    [],
    send_blocking,
    recv_blocking
);
channel!(
    Flume,
    flume::Sender<u64>,
    flume::Receiver<u64>,
    flume::bounded,
    send_async,
    recv_async,
    [],
    send,
    recv
);
channel!(
    Kanal,
    kanal::AsyncSender<u64>,
    kanal::AsyncReceiver<u64>,
    kanal::bounded_async,
    send,
    recv,
    [to_sync],
    send,
    recv
);
channel!(
    Crossfire,
    crossfire::MAsyncTx<Array<u64>>,
    crossfire::MAsyncRx<Array<u64>>,
    crossfire::mpmc::bounded_async,
    send,
    recv,
    [into_blocking],
    send,
    recv
);
