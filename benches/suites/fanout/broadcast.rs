//! One sender and many receivers, none of which loses a value. An operation is one value received.

use std::sync::{Arc, LazyLock};

use aqs_benches::{Sample, Suite, Trial};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Semaphore;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Builder::new_multi_thread().build().unwrap());

const CAPACITY: usize = 1024;
/// The sender stays at most two of these ahead of the slowest receiver.
const WINDOW: u64 = CAPACITY as u64 / 2;

trait Channel: Sized + Send + Sync + 'static {
    type Receiver: Send + 'static;

    fn open(receivers: usize) -> (Self, Vec<Self::Receiver>);
    fn tell(&self, value: u64);
    fn hear(receiver: &mut Self::Receiver) -> impl Future<Output = u64> + Send;
    fn hear_blocking(receiver: &mut Self::Receiver) -> u64;
}

impl Channel for concurrent::broadcast::Sender<u64> {
    type Receiver = concurrent::broadcast::Receiver<u64>;

    fn open(receivers: usize) -> (Self, Vec<Self::Receiver>) {
        let sender = Self::new(CAPACITY);
        let receivers = (0..receivers).map(|_| sender.subscribe()).collect();
        (sender, receivers)
    }

    fn tell(&self, value: u64) {
        self.send(value).unwrap();
    }

    async fn hear(receiver: &mut Self::Receiver) -> u64 {
        receiver.recv_async().await.unwrap()
    }

    fn hear_blocking(receiver: &mut Self::Receiver) -> u64 {
        receiver.recv().unwrap()
    }
}

impl Channel for tokio::sync::broadcast::Sender<u64> {
    type Receiver = tokio::sync::broadcast::Receiver<u64>;

    fn open(receivers: usize) -> (Self, Vec<Self::Receiver>) {
        let sender = Self::new(CAPACITY);
        let receivers = (0..receivers).map(|_| sender.subscribe()).collect();
        (sender, receivers)
    }

    fn tell(&self, value: u64) {
        self.send(value).unwrap();
    }

    async fn hear(receiver: &mut Self::Receiver) -> u64 {
        receiver.recv().await.unwrap()
    }

    fn hear_blocking(receiver: &mut Self::Receiver) -> u64 {
        receiver.blocking_recv().unwrap()
    }
}

impl Channel for async_broadcast::Sender<u64> {
    type Receiver = async_broadcast::Receiver<u64>;

    fn open(receivers: usize) -> (Self, Vec<Self::Receiver>) {
        let (mut sender, receiver) = async_broadcast::broadcast(CAPACITY);
        sender.set_overflow(true);
        (sender, vec![receiver; receivers])
    }

    fn tell(&self, value: u64) {
        self.try_broadcast(value).unwrap();
    }

    async fn hear(receiver: &mut Self::Receiver) -> u64 {
        receiver.recv_direct().await.unwrap()
    }

    fn hear_blocking(receiver: &mut Self::Receiver) -> u64 {
        receiver.recv_blocking().unwrap()
    }
}

type Ours = concurrent::broadcast::Sender<u64>;
type Tokio = tokio::sync::broadcast::Sender<u64>;
type AsyncBroadcast = async_broadcast::Sender<u64>;

pub fn rows(suite: &mut Suite) {
    for n in [1, 8, 100] {
        suite
            .row(format!("broadcast to {n} receiving tasks"))
            .floor(0.9)
            .aim(1.5)
            .ours(move |trial| tasks::<Ours>(trial, n))
            .peer("tokio", move |trial| tasks::<Tokio>(trial, n))
            .peer("async-broadcast", move |t| tasks::<AsyncBroadcast>(t, n));
    }
    for n in [1, 8] {
        suite
            .row(format!("broadcast to {n} receiving threads"))
            .floor(0.9)
            .aim(1.5)
            .ours(move |trial| threads::<Ours>(trial, n))
            .peer("tokio", move |trial| threads::<Tokio>(trial, n))
            .peer("async-broadcast", move |t| threads::<AsyncBroadcast>(t, n));
    }
}

/// For each receiver, how many more windows the sender may send.
fn credits(receivers: usize) -> Arc<[Semaphore]> {
    (0..receivers).map(|_| Semaphore::new(2)).collect()
}

fn values(trial: &Trial, receivers: usize) -> u64 {
    (trial.count() / receivers as u64)
        .next_multiple_of(WINDOW)
        .max(WINDOW)
}

async fn send(sender: &impl Channel, values: u64, credits: &[Semaphore]) {
    for value in 0..values {
        if value % WINDOW == 0 {
            for credit in credits {
                credit.acquire().await.unwrap().forget();
            }
        }
        sender.tell(value);
    }
}

fn check(heard: u64, expected: u64, credit: &Semaphore) {
    assert_eq!(heard, expected);
    if (heard + 1).is_multiple_of(WINDOW) {
        credit.add_permits(1);
    }
}

fn tasks<C: Channel>(trial: &Trial, receivers: usize) -> Sample {
    let (values, credits) = (values(trial, receivers), credits(receivers));
    let (sender, ends) = C::open(receivers);
    trial.once(values * receivers as u64, || {
        let listen = |(index, mut end)| {
            let credits = Arc::clone(&credits);
            RUNTIME.spawn(async move {
                for expected in 0..values {
                    check(C::hear(&mut end).await, expected, &credits[index]);
                }
            })
        };
        let mut tasks: Vec<_> = ends.into_iter().enumerate().map(listen).collect();
        tasks.push(RUNTIME.spawn(async move { send(&sender, values, &credits).await }));
        for task in tasks {
            RUNTIME.block_on(task).unwrap();
        }
    })
}

fn threads<C: Channel>(trial: &Trial, receivers: usize) -> Sample {
    let (values, credits) = (values(trial, receivers), credits(receivers));
    let (sender, ends) = C::open(receivers);
    trial.once(values * receivers as u64, || {
        std::thread::scope(|scope| {
            for (mut end, credit) in ends.into_iter().zip(&*credits) {
                scope.spawn(move || {
                    (0..values).for_each(|it| check(C::hear_blocking(&mut end), it, credit));
                });
            }
            RUNTIME.block_on(send(&sender, values, &credits));
        });
    })
}
