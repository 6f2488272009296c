//! [`Select`].

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};
use std::{fmt, ptr};

use park::{Blocker, Interrupted, Wait, WaitError};

use super::order::{Bias, Order};
use super::parcel::{Packer, Parcel};
use super::run::{Arms, Run};
use super::source::{Attempt, Room, Source};
use crate::channel::{Receiver, Sender};
use crate::queues::{Manner, Miss, Side};
use crate::{PutError, TakeError};

/// A set of operations that is built at run time, from which each wait chooses one.
///
/// Adding an operation returns its *index*. A wait returns a [`Selected`], which says which operation
/// was chosen, and completes it when it is shown that operation's end. The rules are those of
/// [`select!`](crate::select!), and the set can be used again.
///
/// ```
/// use concurrent::channel::{self, Select};
///
/// let (senders, receivers): (Vec<_>, Vec<_>) = (0..100).map(|_| channel::bounded(1)).unzip();
/// senders[7].send("seven")?;
/// drop(senders);
///
/// let (mut select, mut words) = (Select::new(), Vec::new());
/// for receiver in &receivers {
///     select.recv(receiver);
/// }
/// while !select.is_empty() {
///     let selected = select.select()?;
///     let index = selected.index();
///     match selected.recv(&receivers[index]) {
///         Ok(word) => words.push((index, word)),
///         Err(_closed) => select.remove(index),
///     }
/// }
/// assert_eq!(words, [(7, "seven")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// | | Never waits | Blocks | Blocks for a time |
/// |---|---|---|---|
/// | Chooses an operation and begins it | `try_select` | `select` | `select_for`, `select_until` |
/// | Only names one that seems ready | `try_ready` | `ready` | `ready_for`, `ready_until` |
pub struct Select<'a> {
    /// By index. One that was removed is `None`.
    operations: Vec<Option<Operation<'a>>>,
    /// The indices of the others.
    indices: Vec<usize>,
    bias: Bias,
}

enum Operation<'a> {
    Recv(&'a dyn Packer),
    Send(&'a dyn Source),
    Future(Pin<Box<dyn Future<Output = ()> + 'a>>),
}

impl<'a> Select<'a> {
    /// An empty set, in which each of the operations that are ready is equally likely to be chosen.
    #[must_use]
    pub const fn new() -> Self {
        Self::with(Bias::Random)
    }

    /// An empty set, in which the ready operation with the lowest index is chosen.
    #[must_use]
    pub const fn new_biased() -> Self {
        Self::with(Bias::InOrder)
    }

    const fn with(bias: Bias) -> Self {
        Self {
            operations: Vec::new(),
            indices: Vec::new(),
            bias,
        }
    }

    #[inline]
    fn add(&mut self, operation: Operation<'a>) -> usize {
        let index = self.operations.len();
        self.operations.push(Some(operation));
        self.indices.push(index);
        index
    }

    /// Adds a receive, and returns its index. Indices count from zero, and are not used again.
    #[inline]
    pub fn recv<T>(&mut self, receiver: &'a Receiver<T>) -> usize {
        self.add(Operation::Recv(receiver.flavor()))
    }

    /// Adds a send, and returns its index. The value is given only once it has been chosen.
    #[inline]
    pub fn send<T>(&mut self, sender: &'a Sender<T>) -> usize {
        self.add(Operation::Send(sender.flavor()))
    }

    /// Adds a future, and returns its index. The set polls it during each wait, until the future ends
    /// and so is chosen and removed.
    ///
    /// ```
    /// use concurrent::channel::Select;
    /// use std::cell::Cell;
    ///
    /// let answer = Cell::new(0);
    /// let mut select = Select::new();
    /// let index = select.future(async { answer.set(42) });
    /// assert_eq!(select.select()?.index(), index);
    /// assert_eq!((answer.get(), select.len()), (42, 0));
    /// # Ok::<(), concurrent::Interrupted>(())
    /// ```
    pub fn future(&mut self, future: impl IntoFuture<Output = (), IntoFuture: 'a>) -> usize {
        self.add(Operation::Future(Box::pin(future.into_future())))
    }

    /// Removes an operation. The others keep their indices.
    ///
    /// # Panics
    ///
    /// Panics if the set has no operation with this index.
    #[track_caller]
    pub fn remove(&mut self, index: usize) {
        let Some(position) = self.indices.iter().position(|&own| own == index) else {
            panic!("`index` is {index}, which is no operation of this `Select`");
        };
        self.indices.remove(position);
        drop(self.operations[index].take());
    }

    /// How many operations the set has.
    #[must_use]
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    /// Whether the set has no operations. Then only a timeout or an interrupt ends a wait.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    /// Chooses an operation, blocking until one is ready.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[track_caller]
    pub fn select(&mut self) -> Result<Selected<'a>, Interrupted> {
        (self.run(Manner::Meets, Wait::forever().interruptibly())).map_err(|_| Interrupted)
    }

    /// Chooses an operation if one is ready now. This ignores the interrupt flag.
    pub fn try_select(&mut self) -> Option<Selected<'a>> {
        self.run(Manner::Meets, Wait::timeout(Duration::ZERO)).ok()
    }

    /// Like [`select`](Self::select), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[doc(alias = "select_timeout")]
    #[track_caller]
    pub fn select_for(&mut self, timeout: Duration) -> Result<Selected<'a>, WaitError> {
        self.run(Manner::Meets, Wait::timeout(timeout).interruptibly())
    }

    /// Like [`select`](Self::select), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[doc(alias = "select_deadline")]
    #[track_caller]
    pub fn select_until(&mut self, deadline: Instant) -> Result<Selected<'a>, WaitError> {
        self.run(Manner::Meets, Wait::deadline(deadline).interruptibly())
    }

    /// Blocks until an operation seems ready, and returns its index without doing it.
    ///
    /// Another thread may get there first, so follow this with a `try_` call. On a rendezvous it is
    /// nobody's partner: two threads that only wait like this never meet.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt.
    #[track_caller]
    pub fn ready(&mut self) -> Result<usize, Interrupted> {
        (self.observe(Wait::forever().interruptibly())).map_err(|_| Interrupted)
    }

    /// The index of an operation that seems ready now. This ignores the interrupt flag.
    pub fn try_ready(&mut self) -> Option<usize> {
        self.observe(Wait::timeout(Duration::ZERO)).ok()
    }

    /// Like [`ready`](Self::ready), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the timeout.
    #[doc(alias = "ready_timeout")]
    #[track_caller]
    pub fn ready_for(&mut self, timeout: Duration) -> Result<usize, WaitError> {
        self.observe(Wait::timeout(timeout).interruptibly())
    }

    /// Like [`ready`](Self::ready), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// Fails on an interrupt or at the deadline.
    #[doc(alias = "ready_deadline")]
    #[track_caller]
    pub fn ready_until(&mut self, deadline: Instant) -> Result<usize, WaitError> {
        self.observe(Wait::deadline(deadline).interruptibly())
    }

    fn observe(&mut self, wait: Wait) -> Result<usize, WaitError> {
        Ok(self.run(Manner::Observes, wait)?.index)
    }

    fn run(&mut self, manner: Manner, wait: Wait) -> Result<Selected<'a>, WaitError> {
        let wait = wait.on(Blocker::new("select", self));
        let mut round = Round {
            operations: &mut self.operations,
            manner,
            won: None,
        };
        let order = Order::new(&mut self.indices, self.bias);
        let index = Run::new(&mut round, order, manner).until(wait)?;
        let won = round.won;
        if let Some(Operation::Future(_)) = self.operations[index] {
            self.remove(index);
        }
        Ok(Selected { index, won })
    }
}

impl Default for Select<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Select<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Select").field("len", &self.len())).finish_non_exhaustive()
    }
}

/// The operations during one wait.
struct Round<'r, 'a> {
    operations: &'r mut [Option<Operation<'a>>],
    manner: Manner,
    won: Option<Won<'a>>,
}

enum Won<'a> {
    Value(Parcel<'a>),
    Room(HeldRoom<'a>),
}

/// Dropping it gives the room back.
struct HeldRoom<'a>(&'a dyn Source, Room);

impl Drop for HeldRoom<'_> {
    fn drop(&mut self) {
        self.0.give_back(self.1);
    }
}

impl<'a> Arms<'a> for Round<'_, 'a> {
    fn len(&self) -> usize {
        self.operations.len()
    }

    fn source(&self, index: usize) -> Option<(&'a dyn Source, Side)> {
        match self.operations[index] {
            Some(Operation::Recv(channel)) => Some((channel, Side::Front)),
            Some(Operation::Send(channel)) => Some((channel, Side::Back)),
            _ => None,
        }
    }

    fn attempt(&mut self, index: usize, attempt: Attempt<'_>) -> Result<(), Miss> {
        if self.manner == Manner::Observes {
            let (channel, side) = self.source(index).ok_or(Miss::Blocked)?;
            return channel.observe(side, attempt);
        }
        self.won = Some(match self.operations[index] {
            Some(Operation::Recv(channel)) => Won::Value(channel.win_parcel(attempt)?),
            Some(Operation::Send(channel)) => {
                Won::Room(HeldRoom(channel, channel.win_room(attempt)?))
            }
            _ => return Err(Miss::Blocked),
        });
        Ok(())
    }

    fn poll(&mut self, index: usize, cx: &mut Context<'_>) -> Poll<()> {
        match &mut self.operations[index] {
            Some(Operation::Future(future)) => future.as_mut().poll(cx),
            _ => Poll::Pending,
        }
    }
}

/// The operation that a [`Select`] has chosen.
///
/// A receive has taken its value already, so dropping this drops that value. A send has only a place,
/// which dropping this gives back. On a rendezvous that place is a receiver, which waits meanwhile.
#[doc(alias = "SelectedOperation")]
#[must_use = "dropping it drops the value that was received, or sends nothing"]
pub struct Selected<'a> {
    index: usize,
    won: Option<Won<'a>>,
}

impl Selected<'_> {
    /// The index that the operation was given when it was added.
    #[must_use]
    pub fn index(&self) -> usize {
        self.index
    }

    /// Completes a receive from the channel of `receiver`.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed and empty.
    ///
    /// # Panics
    ///
    /// Panics if the operation is not a receive from that channel.
    #[track_caller]
    pub fn recv<T>(self, receiver: &Receiver<T>) -> Result<T, TakeError> {
        let received = match self.won {
            Some(Won::Value(parcel)) => parcel.open(receiver.flavor()),
            _ => None,
        };
        received.expect("the chosen operation is not a receive from the channel of `receiver`")
    }

    /// Completes a send on the channel of `sender`.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed.
    ///
    /// # Panics
    ///
    /// Panics if the operation is not a send on that channel.
    #[track_caller]
    pub fn send<T>(self, sender: &Sender<T>, value: T) -> Result<(), PutError<T>> {
        match self.won {
            Some(Won::Room(held)) if ptr::addr_eq(held.0, sender.flavor()) => {
                let room = held.1;
                std::mem::forget(held);
                sender.flavor().fill_room(room, value)
            }
            _ => panic!("the chosen operation is not a send on the channel of `sender`"),
        }
    }
}

impl fmt::Debug for Selected<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Selected").field("index", &self.index)).finish_non_exhaustive()
    }
}
