//! `Semaphore`. Tokio's is fair, and can be closed.

use std::sync::Arc;

use concurrent::{ClosableSemaphore, OwnedPermit, TakeError};

pub struct Semaphore(ClosableSemaphore);

/// A permit, and the borrowed or owned semaphore that it came from.
pub struct Permit<S>(OwnedPermit, S);

pub type OwnedSemaphorePermit = Permit<Arc<Semaphore>>;

type Outcome<S> = Result<Permit<S>, TakeError>;

/// Declares the forms of acquire for one kind of permit: awaited, tried and blocking, each for many
/// permits and for one.
macro_rules! acquires {
    ($this:ty: $wait_many:ident $wait:ident, $try_many:ident $try:ident, $block_many:ident $block:ident) => {
        pub async fn $wait_many(self: $this, permits: u32) -> Outcome<$this> {
            let permit = self.0.acquire_async(permits as usize).await?;
            Ok(Permit(permit, self))
        }

        pub async fn $wait(self: $this) -> Outcome<$this> {
            self.$wait_many(1).await
        }

        pub fn $try_many(self: $this, permits: u32) -> Outcome<$this> {
            Ok(Permit(self.0.try_acquire(permits as usize)?, self))
        }

        pub fn $try(self: $this) -> Outcome<$this> {
            self.$try_many(1)
        }

        pub fn $block_many(self: $this, permits: u32) -> Outcome<$this> {
            Ok(Permit(self.0.acquire(permits as usize)?, self))
        }

        pub fn $block(self: $this) -> Outcome<$this> {
            self.$block_many(1)
        }
    };
}

impl Semaphore {
    pub const MAX_PERMITS: usize = isize::MAX as usize;

    pub fn new(permits: usize) -> Self {
        let semaphore = Self(ClosableSemaphore::fair(0));
        semaphore.add_permits(permits);
        semaphore
    }

    pub fn available_permits(&self) -> usize {
        self.0.available_permits().try_into().unwrap()
    }

    pub fn add_permits(&self, permits: usize) {
        self.0.release(permits);
    }

    pub fn forget_permits(&self, most: usize) -> usize {
        let permits = most.min(self.available_permits());
        self.0.reduce(permits);
        permits
    }

    pub fn close(&self) {
        self.0.close();
    }

    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    acquires!(&Self: acquire_many acquire, try_acquire_many try_acquire,
        blocking_acquire_many blocking_acquire);
    acquires!(Arc<Self>: acquire_many_owned acquire_owned, try_acquire_many_owned try_acquire_owned,
        blocking_acquire_many_owned blocking_acquire_owned);
}

impl<S: Clone> Permit<S> {
    pub fn num_permits(&self) -> usize {
        self.0.count()
    }

    pub fn semaphore(&self) -> S {
        self.1.clone()
    }

    pub fn forget(self) {
        self.0.forget();
    }

    pub fn merge(&mut self, other: Self) {
        self.0.merge(other.0);
    }

    pub fn split(&mut self, permits: usize) -> Option<Self> {
        Some(Self(self.0.split(permits)?, self.1.clone()))
    }
}
