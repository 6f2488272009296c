//! [`Event`].

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use aqs::{Event, Listener, Wait, WaitError};
use support::task::{Task, WakerCall, hooked_waker};
use support::*;

use crate::memory;

fn poll_in_vain(listener: &mut Listener<'_>, waker: &Waker) {
    let poll = listener.poll_with(&mut Context::from_waker(waker), || None::<()>);
    assert!(poll.is_pending());
}

fn waiting(mut listener: Listener<'_>) -> (Listener<'_>, Arc<Task>) {
    let task = Task::new();
    poll_in_vain(&mut listener, &Arc::clone(&task).into());
    (listener, task)
}

fn woken<const N: usize>(waits: &[(Listener<'_>, Arc<Task>); N]) -> [bool; N] {
    waits.each_ref().map(|(_, task)| task.was_woken())
}

#[test]
fn notification_wakes_the_oldest_listeners_and_every_watcher() {
    let event = Event::new();
    let waits = [
        Event::listener,
        Event::listener,
        Event::watcher,
        Event::listener,
    ]
    .map(|make| waiting(make(&event)));
    event.notify(1);
    assert_eq!(woken(&waits), [true, false, true, false]);
    event.notify(1);
    assert_eq!(woken(&waits), [false, true, false, false]);
    assert_eq!(event.waiters().len(), 1);
}

#[test]
fn listener_that_was_notified_in_vain_keeps_its_place() {
    let event = Event::new();
    let mut waits = [(); 2].map(|()| waiting(event.listener()));
    event.notify(1);
    assert_eq!(woken(&waits), [true, false]);
    poll_in_vain(&mut waits[0].0, &Arc::clone(&waits[0].1).into());
    event.notify(1);
    assert_eq!(woken(&waits), [true, false]);
}

#[test]
fn unused_notification_is_passed_on_and_a_used_one_is_not() {
    let event = Event::new();
    let [dropped, (mut used, task), last] = [(); 3].map(|()| waiting(event.listener()));
    event.notify(1);
    drop(dropped);
    assert!(task.was_woken());
    let poll = used.poll_with(&mut Context::from_waker(Waker::noop()), || Some(1));
    assert_eq!((poll, last.1.was_woken()), (Poll::Ready(1), false));
}

#[test]
fn notification_outlives_a_look_that_panics() {
    let event = Event::new();
    let [(mut first, _), (_second, task)] = [(); 2].map(|()| waiting(event.listener()));
    event.notify(1);
    let mut cx = Context::from_waker(Waker::noop());
    panic_message(move || first.poll_with::<()>(&mut cx, || panic!("look")));
    assert!(task.was_woken());
}

#[test]
fn many_are_woken_once_each_though_they_join_again_at_once() {
    static EVENT: Event = Event::new();
    static WAKES: AtomicUsize = AtomicUsize::new(0);
    let _dog = watchdog();
    let start = |n: usize| {
        let listener = Arc::new(Mutex::new([EVENT.listener(), EVENT.watcher()]));
        let own = Arc::downgrade(&listener);
        let counting = hooked_waker(|call| assert_ne!(call, WakerCall::Wake));
        let rejoining = hooked_waker(move |call| {
            if call == WakerCall::Wake {
                WAKES.fetch_add(1, SeqCst);
                poll_in_vain(
                    &mut own.upgrade().unwrap().lock().unwrap()[n % 2],
                    &counting,
                );
            }
        });
        poll_in_vain(&mut listener.lock().unwrap()[n % 2], &rejoining);
        listener
    };
    let _listeners: Vec<_> = (0..500).map(start).collect();
    EVENT.notify_all();
    assert_eq!((WAKES.load(SeqCst), EVENT.waiters().len()), (500, 500));
}

#[test]
fn waking_many_does_not_allocate() {
    let event = Event::new();
    let waits: Vec<_> = (0..10_000).map(|_| waiting(event.listener())).collect();
    let before = memory::calls();
    event.notify(9_999);
    assert_eq!(memory::calls(), before);
    let woken = waits.iter().take_while(|(_, task)| task.was_woken());
    assert_eq!(woken.count(), 9_999);
}

#[test]
fn timed_wait_finds_what_came_in_time_however_late_it_runs() {
    let (event, is_set) = (Event::new(), AtomicBool::new(false));
    let wait = Wait::timeout(SHORT).started();
    let look = || {
        let found = is_set.swap(true, SeqCst);
        until(|| wait.check().is_err());
        found.then_some(())
    };
    assert_eq!(event.wait_with(wait, look), Ok(()));
    assert_eq!(
        event.wait_with(wait, || None::<()>),
        Err(WaitError::TimedOut)
    );
}

#[test]
fn interrupted_thread_leaves_and_the_next_is_notified() {
    static EVENT: Event = Event::new();
    static IS_SET: AtomicBool = AtomicBool::new(false);
    let _dog = watchdog();
    let [first, second] = [1, 2].map(|count| {
        let look = || IS_SET.load(SeqCst).then_some(());
        let thread = park::spawn(move || EVENT.wait_with(Wait::forever().interruptibly(), look));
        until(|| EVENT.waiters().len() == count);
        thread
    });
    first.thread().interrupt();
    assert_eq!(first.join().unwrap(), Err(WaitError::Interrupted));
    IS_SET.store(true, SeqCst);
    EVENT.notify(1);
    assert_eq!(second.join().unwrap(), Ok(()));
}

#[test]
fn leaked_future_survives_a_move_of_its_event() {
    let event = Event::new();
    let (listener, task) = waiting(event.listener());
    std::mem::forget(listener);
    let moved = Box::new(event);
    moved.notify(1);
    assert!(task.was_woken());
}
