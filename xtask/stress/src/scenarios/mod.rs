//! What is tortured, and what must hold of it.

#![forbid(unsafe_code)]

mod asynchronous;
mod batches;
mod census;
mod channels;
mod collections;
mod conditions;
mod coordination;
mod exclusive;
mod fanout;
mod fates;
mod ledger;
mod parking;
mod pools;
mod queues;
mod room;
mod scope_trees;
mod scopes;
mod selects;
mod shared;
mod tokens;

use crate::round::Round;

pub type Scenario = (&'static str, fn(&mut Round));

pub const ALL: &[Scenario] = &[
    ("park", parking::take_turns),
    ("tokens", tokens::trees),
    ("io", tokens::datagrams),
    ("mutex", exclusive::mutex::<locks::RawMutex>),
    ("mutex-fair", exclusive::mutex::<locks::RawFairMutex>),
    ("reentrant-mutex", exclusive::reentrant_mutex),
    ("reentrant-lock", exclusive::reentrant_lock),
    ("rwlock", shared::rwlock::<locks::RawRwLock>),
    ("rwlock-biased", shared::biased),
    ("rwlock-fair", shared::rwlock::<locks::RawFairRwLock>),
    ("rwlock-recursive", shared::recursive),
    ("reentrant-rwlock", shared::reentrant),
    ("stamped-lock", shared::stamped),
    ("async-mutex", asynchronous::mutex),
    ("async-rwlock", asynchronous::rwlock),
    ("condvar-mutex", conditions::mutex),
    ("condvar-reentrant", conditions::reentrant),
    ("condvar-rwlock", conditions::rwlock),
    ("semaphore", coordination::semaphore),
    ("semaphore-closable", coordination::closable_semaphore),
    ("latch", coordination::latch),
    ("barrier", coordination::barrier),
    ("phaser", coordination::phaser),
    ("queue-array", queues::array),
    ("queue-linked", queues::linked),
    ("queue-priority", queues::priority),
    ("queue-delay", queues::delay),
    ("queue-synchronous", queues::synchronous),
    ("queue-order", census::in_order),
    ("queue-census", census::amid_mischief),
    ("channel", channels::mixed),
    ("select", selects::both_ends),
    ("channel-batches", batches::mixed),
    ("watch", fanout::watch),
    ("broadcast", fanout::broadcast),
    ("once-lock", fanout::once_lock),
    ("collections", collections::all),
    ("pool", pools::plain),
    ("pool-fates", fates::exactly_once),
    ("pool-bystanders", fates::bystanders),
    ("pool-scheduled", pools::scheduled),
    ("scope", scopes::nested),
    ("scope-tree", scope_trees::deadlines),
];
