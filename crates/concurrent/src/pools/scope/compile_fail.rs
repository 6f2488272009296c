//! Programs that must not compile.
//!
//! A task cannot borrow from the body, which ends before it does.
//!
//! ```compile_fail,E0373
//! let pool = concurrent::ThreadPool::fixed(1);
//! pool.scope(|scope| {
//!     let local = 1;
//!     scope.spawn(|| println!("{}", &local));
//! });
//! ```
//!
//! Nor from another task.
//!
//! ```compile_fail,E0373
//! let pool = concurrent::ThreadPool::fixed(1);
//! pool.scope(|scope| {
//!     scope.spawn(|| {
//!         let local = 1;
//!         scope.spawn(|| println!("{}", &local));
//!     });
//! });
//! ```
//!
//! What a task borrows stays borrowed after its join.
//!
//! ```compile_fail,E0499
//! let pool = concurrent::ThreadPool::fixed(1);
//! let mut count = 0;
//! pool.scope(|scope| {
//!     scope.spawn(|| count += 1).join().unwrap();
//!     scope.spawn(|| count += 1);
//! });
//! ```
//!
//! A handle cannot be returned.
//!
//! ```compile_fail
//! let pool = concurrent::ThreadPool::fixed(1);
//! let _handle = pool.scope(|scope| scope.spawn(|| 1));
//! ```
//!
//! Nor stored outside.
//!
//! ```compile_fail,E0521
//! let pool = concurrent::ThreadPool::fixed(1);
//! let mut kept = None;
//! pool.scope(|scope| kept = Some(scope.spawn(|| 1)));
//! ```
//!
//! The scope cannot go to a task that may outlive it.
//!
//! ```compile_fail,E0521
//! let pool = concurrent::ThreadPool::fixed(1);
//! pool.scope(|scope| pool.execute(move || scope.cancel()).unwrap());
//! ```
//!
//! A result must be `Send`.
//!
//! ```compile_fail,E0277
//! let pool = concurrent::ThreadPool::fixed(1);
//! pool.scope(|scope| drop(scope.spawn(|| std::rc::Rc::new(1))));
//! ```
//!
//! The function of a map must be `Sync`.
//!
//! ```compile_fail,E0277
//! let pool = concurrent::ThreadPool::fixed(1);
//! let calls = std::cell::Cell::new(0);
//! pool.try_map(0..2, |n| Ok::<_, ()>(calls.replace(n)));
//! ```
