//! The conversions among the errors of all the crates, and into `io::Error`.

use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;
use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use concurrent::park::{self, JoinError};
use concurrent::*;
use locks::{RwLock, RwLockUpgradableReadGuard as Upgradable, UpgradableGuard, UpgradeError};

use crate::support::{LONG, watchdog};
use crate::{Stall, narrow};

fn late_join() -> JoinError<()> {
    let worker = park::spawn(park::park);
    let thread = worker.thread().clone();
    let error = worker.join_for(Duration::ZERO).unwrap_err();
    thread.unpark();
    error
}

fn late_upgrade(lock: &RwLock<()>) -> UpgradeError<Upgradable<'_, ()>> {
    let _reader = lock.read();
    Upgradable::upgrade_interruptibly_for(lock.upgradable_read(), Duration::ZERO).unwrap_err()
}

fn rejected_by(pool: &ThreadPool) -> Rejected {
    pool.execute(|| ()).unwrap_err()
}

fn stopped_pool() -> ThreadPool {
    let pool = ThreadPool::fixed(1);
    pool.shutdown();
    pool
}

fn task_panic() -> TaskPanic {
    let pool = ThreadPool::fixed(1);
    let task = pool.submit(|| std::panic::resume_unwind(Box::new("boom")));
    match task.unwrap().join() {
        Err::<(), _>(TaskError::Panicked(panic)) => panic,
        other => panic!("{other:?}"),
    }
}

#[test]
fn error_without_its_value_passes_the_question_mark_and_keeps_its_cause() {
    fn boxed<E: Error + Send + Sync + 'static>(result: Result<(), E>) -> String {
        let pass = || -> Result<(), Box<dyn Error + Send + Sync>> { Ok(result?) };
        pass().unwrap_err().to_string()
    }

    let _dog = watchdog();
    let borrowed = Cell::new(0);
    let queue = ArrayBlockingQueue::new(1).with_contents([Cell::new(0)]);
    let put = queue.try_put(Cell::new(1));
    assert_eq!(
        boxed(put.map_err(PutError::without_value)),
        "the queue is full"
    );
    queue.close();
    let put_all = queue.put_all([&borrowed].into_iter().cloned());
    assert_eq!(
        boxed(put_all.map_err(PutError::without_value)),
        "the queue is closed"
    );

    let insert = CopyOnWriteVec::new().insert(2, &borrowed);
    assert_eq!(
        boxed(insert.map_err(IndexError::without_value)),
        "index 2 is out of range for a list of 0"
    );
    assert_eq!(
        boxed(Err(MapError::Failed(&borrowed).without_value())),
        "the function failed on an item"
    );
    let lock = RwLock::new(());
    let upgrade = late_upgrade(&lock).without_value();
    assert!(lock.try_write().is_some());
    assert_eq!(
        boxed(Err(upgrade)),
        "the upgrade gave up: the wait timed out"
    );
}

#[test]
fn failed_wait_converts_into_every_error_that_has_its_cases() {
    fn check<E>()
    where
        E: Debug + From<Interrupted> + From<WaitError> + From<JoinError<()>>,
        E: for<'a> From<UpgradeError<Upgradable<'a, ()>>>,
    {
        let lock = RwLock::new(());
        let interrupts: [E; 2] = [Interrupted.into(), WaitError::Interrupted.into()];
        let timeouts: [E; 3] = [
            WaitError::TimedOut.into(),
            late_join().into(),
            late_upgrade(&lock).into(),
        ];
        assert_eq!(format!("{interrupts:?}"), "[Interrupted, Interrupted]");
        assert_eq!(format!("{timeouts:?}"), "[TimedOut, TimedOut, TimedOut]");
    }

    let _dog = watchdog();
    check::<WaitError>();
    check::<TakeError>();
    check::<BarrierError>();
    check::<TaskError>();
    check::<InvokeError>();
    assert_eq!(MapError::<u8>::from(Interrupted), MapError::Interrupted);
    assert!(matches!(task_panic().into(), TaskError::Panicked(_)));
    assert!(matches!(
        rejected_by(&stopped_pool()).into(),
        InvokeError::Rejected(_)
    ));
}

/// While an error has no `From` but the identity, `?` infers the error of a closure from it.
#[test]
#[allow(
    clippy::redundant_closure_call,
    reason = "its error type is what is inferred"
)]
fn errors_that_nothing_converts_into_still_guide_inference() {
    macro_rules! check {
        ($($error:ty),*) => {$(
            let infers = || -> Result<u8, $error> { Ok((|| Ok(6))()? + 1) };
            assert!(matches!(infers(), Ok(7)));
        )*};
    }

    check!(
        Interrupted,
        PutError<()>,
        IndexError<()>,
        PoolConfigError,
        Rejected,
        TaskPanic
    );
}

#[test]
fn every_error_becomes_an_io_error_of_the_kind_of_its_cause() {
    use ErrorKind::{BrokenPipe, InvalidInput, Other, TimedOut, WouldBlock};

    /// The `io::Error` must hold an `H`, for the caller to downcast.
    #[track_caller]
    fn check<H: Error + Send + Sync + 'static>(error: impl Into<io::Error>, kind: ErrorKind) {
        let error = error.into();
        assert_eq!(error.kind(), kind);
        assert!(error.downcast::<H>().is_ok());
    }

    let _dog = watchdog();
    let value = &Cell::new(0);
    check::<Interrupted>(Interrupted, Other);
    check::<WaitError>(WaitError::Interrupted, Other);
    check::<WaitError>(WaitError::TimedOut, TimedOut);
    check::<WaitError>(late_join(), TimedOut);
    check::<WaitError>(late_upgrade(&RwLock::new(())), TimedOut);
    check::<PutError<()>>(PutError::Full(value), WouldBlock);
    check::<PutError<()>>(PutError::TimedOut(value), TimedOut);
    check::<PutError<()>>(PutError::Interrupted(value), Other);
    check::<PutError<()>>(PutError::Closed(value), BrokenPipe);
    check::<TakeError>(TakeError::Empty, WouldBlock);
    check::<TakeError>(TakeError::TimedOut, TimedOut);
    check::<TakeError>(TakeError::Interrupted, Other);
    check::<TakeError>(TakeError::Closed, BrokenPipe);
    check::<BarrierError>(BarrierError::TimedOut, TimedOut);
    check::<BarrierError>(BarrierError::Interrupted, Other);
    check::<BarrierError>(BarrierError::Broken, Other);
    check::<IndexError<()>>(
        CopyOnWriteVec::new().insert(1, value).unwrap_err(),
        InvalidInput,
    );
    check::<PoolConfigError>(narrow().max_size(0).build().unwrap_err(), InvalidInput);
    check::<TaskPanic>(task_panic(), Other);
    check::<TaskError>(TaskError::TimedOut, TimedOut);
    check::<TaskError>(TaskError::Interrupted, Other);
    check::<TaskError>(TaskError::Cancelled, Other);
    check::<InvokeError>(InvokeError::NoTasks, InvalidInput);
    check::<InvokeError>(InvokeError::TimedOut, TimedOut);
    check::<InvokeError>(InvokeError::Interrupted, Other);
    check::<MapError<()>>(MapError::<io::Error>::Interrupted, Other);
    check::<MapError<()>>(MapError::<io::Error>::Cancelled, Other);
    check::<TakeError>(MapError::Failed(TakeError::Closed), BrokenPipe);

    check::<Rejected>(rejected_by(&stopped_pool()), BrokenPipe);
    for (policy, kind) in [
        (RejectionPolicy::Fail, WouldBlock),
        (RejectionPolicy::Block, Other),
    ] {
        let full = narrow().rejection_policy(policy).build().unwrap();
        let _stall = Stall::on(&full);
        full.execute(|| ()).unwrap();
        park::current().interrupt();
        check::<Rejected>(rejected_by(&full), kind);
        park::current().interrupt();
        check::<InvokeError>(InvokeError::from(rejected_by(&full)), kind);
        park::interrupted();
    }
}

#[test]
fn interrupt_is_recognised_in_an_io_error_whatever_carried_it() {
    let _dog = watchdog();
    let full = narrow().rejection_policy(RejectionPolicy::Block);
    let full = full.build().unwrap();
    let _stall = Stall::on(&full);
    full.execute(|| ()).unwrap();
    let interrupted_submit = || {
        park::current().interrupt();
        rejected_by(&full)
    };
    let interrupts: [io::Error; 11] = [
        Interrupted.into(),
        WaitError::Interrupted.into(),
        PutError::Interrupted("value").into(),
        TakeError::Interrupted.into(),
        BarrierError::Interrupted.into(),
        TaskError::Interrupted.into(),
        InvokeError::Interrupted.into(),
        MapError::<io::Error>::Interrupted.into(),
        MapError::Failed(Interrupted).into(),
        interrupted_submit().into(),
        InvokeError::from(interrupted_submit()).into(),
    ];
    for error in interrupts {
        assert!(is_interrupt(&error), "{error:?}");
    }

    let others: [io::Error; 11] = [
        ErrorKind::Interrupted.into(),
        io::Error::other("the thread was interrupted"),
        WaitError::TimedOut.into(),
        PutError::Closed("value").into(),
        TakeError::Closed.into(),
        BarrierError::Broken.into(),
        TaskError::Cancelled.into(),
        InvokeError::TimedOut.into(),
        MapError::<io::Error>::Cancelled.into(),
        rejected_by(&stopped_pool()).into(),
        InvokeError::from(rejected_by(&stopped_pool())).into(),
    ];
    for error in others {
        assert!(!is_interrupt(&error), "{error:?}");
    }
}

#[test]
fn interrupt_ends_a_read_loop_of_std() {
    struct Slow;

    impl Read for Slow {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            park::sleep(LONG)?;
            Ok(0)
        }
    }

    let _dog = watchdog();
    park::current().interrupt();
    let error = Slow.read_to_end(&mut Vec::new()).unwrap_err();
    assert_eq!(error.downcast().ok(), Some(Interrupted));
}
