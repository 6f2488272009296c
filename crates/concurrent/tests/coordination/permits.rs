//! Splitting and merging permits.

use std::sync::Arc;

use concurrent::Semaphore;

use crate::support::panic_message;

macro_rules! suite {
    ($name:ident, $try_acquire:ident) => {
        #[test]
        fn $name() {
            let [semaphore, other] = [5, 1].map(|count| Arc::new(Semaphore::new(count)));
            let mut permit = semaphore.$try_acquire(3).unwrap();
            assert!(permit.split(4).is_none());
            drop(permit.split(1));
            assert_eq!((permit.count(), semaphore.available_permits()), (2, 3));
            permit.merge(semaphore.$try_acquire(2).unwrap());
            assert_eq!((permit.count(), semaphore.available_permits()), (4, 1));

            let message = panic_message(|| permit.merge(other.$try_acquire(1).unwrap()));
            assert!(message.contains("different semaphores"));
            drop(permit);
            assert_eq!([semaphore, other].map(|it| it.available_permits()), [5, 1]);
        }
    };
}

suite!(split_and_merge_conserve_permits, try_acquire);
suite!(split_and_merge_conserve_owned_permits, try_acquire_owned);
