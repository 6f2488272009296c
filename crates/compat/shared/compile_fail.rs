//! No guard is `Send` without `send_guard`. This example lends a guard to another thread, and
//! compiles. The others move theirs.
//!
//! ```
//! let lock = parking_lot::Mutex::new(0);
//! let guard = lock.lock();
//! std::thread::scope(|scope| _ = scope.spawn(|| drop(&guard)));
//! ```
//!
//! ```compile_fail,E0277
//! let lock = parking_lot::Mutex::new(0);
//! let guard = lock.lock();
//! std::thread::scope(|scope| _ = scope.spawn(|| drop(guard)));
//! ```
//!
//! ```compile_fail,E0277
//! let lock = parking_lot::FairMutex::new(0);
//! let guard = lock.lock();
//! std::thread::scope(|scope| _ = scope.spawn(|| drop(guard)));
//! ```
//!
//! ```compile_fail,E0277
//! let lock = parking_lot::RwLock::new(0);
//! let guard = lock.read();
//! std::thread::scope(|scope| _ = scope.spawn(|| drop(guard)));
//! ```
//!
//! ```compile_fail,E0277
//! let lock = parking_lot::RwLock::new(0);
//! let guard = lock.upgradable_read();
//! std::thread::scope(|scope| _ = scope.spawn(|| drop(guard)));
//! ```
//!
//! ```compile_fail,E0277
//! let lock = parking_lot::RwLock::new(0);
//! let guard = lock.write();
//! std::thread::scope(|scope| _ = scope.spawn(|| drop(guard)));
//! ```
