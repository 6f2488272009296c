//! `watch`. Ours keeps a value that is sent to no receiver, and reports a close only by `changed`.

use std::sync::Arc;

use concurrent::{watch, TakeError};

use crate::task::coop::consume_budget;

wrapper!(Sender(watch::Sender<T>): Clone);
wrapper!(Receiver(watch::Receiver<T>): Clone);

pub fn channel<T>(initial: T) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = watch::channel(initial);
    (Sender(sender), Receiver(receiver))
}

fn open(is_closed: bool) -> Result<(), TakeError> {
    match is_closed {
        true => Err(TakeError::Closed),
        false => Ok(()),
    }
}

impl<T> Sender<T> {
    pub fn send(&self, value: T) -> Result<(), TakeError> {
        open(self.is_closed()).map(|()| self.0.send(value))
    }

    pub fn subscribe(&self) -> Receiver<T> {
        Receiver(self.0.subscribe())
    }

    pub async fn closed(&self) {
        consume_budget().await;
        self.0.closed_async().await;
    }
}

impl<T> Receiver<T> {
    pub fn borrow(&self) -> watch::Ref<T> {
        self.0.peek()
    }

    pub fn borrow_and_update(&mut self) -> Arc<T> {
        self.0.try_changed().unwrap_or_else(|_| self.0.get())
    }

    pub fn has_changed(&self) -> Result<bool, TakeError> {
        open(self.is_closed()).map(|()| self.0.has_changed())
    }

    pub fn mark_changed(&mut self) {
        self.0.mark_changed();
    }

    pub fn mark_unchanged(&mut self) {
        self.borrow_and_update();
    }

    pub async fn changed(&mut self) -> Result<(), TakeError> {
        consume_budget().await;
        self.0.changed_async().await.map(drop)
    }

    pub async fn wait_for(
        &mut self,
        mut is_wanted: impl FnMut(&T) -> bool,
    ) -> Result<Arc<T>, TakeError> {
        self.0.mark_changed();
        loop {
            consume_budget().await;
            let value = self.0.changed_async().await?;
            if is_wanted(&value) {
                return Ok(value);
            }
        }
    }
}
