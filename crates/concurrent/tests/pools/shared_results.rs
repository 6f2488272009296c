//! Many waiters for one task's result.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use concurrent::{Task, TaskError, park};

use crate::support::watchdog;
use crate::{Count, until_blocked};

impl Wake for Count {
    fn wake(self: Arc<Self>) {
        self.add();
    }
}

#[test]
fn every_task_and_thread_that_waits_for_one_handle_is_woken_once() {
    let _dog = watchdog();
    for end in [Task::run, drop] {
        let (task, handle) = Task::with_handle(|| 7);
        let (handle, woken) = (
            Arc::new(handle),
            [(); 50].map(|()| Arc::new(Count::default())),
        );
        let poll = |count: &Arc<Count>| {
            let waker = Waker::from(Arc::clone(count));
            Pin::new(&mut &*handle).poll(&mut Context::from_waker(&waker))
        };
        assert!(
            woken
                .iter()
                .chain(&woken)
                .all(|count| poll(count).is_pending())
        );
        assert!(woken.iter().all(|count| Arc::strong_count(count) == 2));
        let threads = [(); 3].map(|()| Arc::clone(&handle));
        let threads = threads.map(|handle| park::spawn(move || handle.wait()));
        (threads.iter()).for_each(|waiter| until_blocked(waiter.thread(), "TaskHandle"));
        end(task);
        assert!(
            threads
                .into_iter()
                .all(|waiter| waiter.join().unwrap().is_ok())
        );
        assert!(
            woken
                .iter()
                .all(|count| (count.get(), Arc::strong_count(count)) == (1, 1))
        );
        let is_value = |count| match poll(count) {
            Poll::Ready(Ok(7)) => true,
            Poll::Ready(Err(TaskError::AlreadyTaken | TaskError::Cancelled)) => false,
            other => panic!("{other:?}"),
        };
        let values = woken.iter().filter(|&count| is_value(count)).count();
        assert_eq!(values, usize::from(!handle.is_cancelled()));
    }
}

#[test]
fn dropped_handle_lets_go_of_every_waker() {
    let ((_task, handle), counts) = (
        Task::with_handle(|| ()),
        [(); 3].map(|()| Arc::<Count>::default()),
    );
    for count in &counts {
        let waker = Waker::from(Arc::clone(count));
        assert!(
            Pin::new(&mut &handle)
                .poll(&mut Context::from_waker(&waker))
                .is_pending()
        );
    }
    drop(handle);
    assert!(counts.iter().all(|count| Arc::strong_count(count) == 1));
}
