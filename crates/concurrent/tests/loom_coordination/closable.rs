use concurrent::ClosableSemaphore;
use concurrent::TakeError::Closed;
use park::internal::shim::model;

#[test]
fn close_wakes_a_thread_or_a_task_that_is_going_to_sleep() {
    let requests: [fn(&ClosableSemaphore) -> _; 2] = [
        |it| it.acquire(1).err(),
        |it| park::block_on(it.acquire_async(1)).unwrap().err(),
    ];
    for request in requests {
        model::check(2, move || {
            let semaphore = ClosableSemaphore::new(0);
            let theirs = semaphore.clone();
            let waiter = park::spawn(move || request(&theirs));
            semaphore.close();
            assert_eq!(waiter.join().unwrap(), Some(Closed));
        });
    }
}
