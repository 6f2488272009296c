use std::sync::Arc;

use concurrent::OnceLock;
use park::internal::shim::model;

use crate::spawn;

#[test]
fn two_initializers_and_a_waiter_agree_on_one_value() {
    model::check(1, || {
        let cell = Arc::new(OnceLock::new());
        let others = [
            spawn(&cell, |cell| *cell.wait().unwrap()),
            spawn(&cell, |cell| *cell.get_or_init(|| 1)),
        ];
        let mine = *cell.get_or_init(|| 2);
        assert_eq!(others.map(|other| other.join().unwrap()), [mine; 2]);
    });
}

#[test]
fn initializer_that_fails_wakes_the_next() {
    model::check(3, || {
        let cell = Arc::new(OnceLock::new());
        let heir = spawn(&cell, |cell| {
            park::block_on(cell.get_or_init_async(async { 1 })).copied()
        });
        assert!(matches!(cell.get_or_try_init(|| Err(())), Err(()) | Ok(1)));
        assert_eq!(heir.join().unwrap(), Ok(1));
    });
}
