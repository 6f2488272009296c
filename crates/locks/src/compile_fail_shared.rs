//! Programs with read-write locks that must not compile.
//!
//! Readers share the data, so a lock is shared only if its data can be.
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::RwLock<std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::FairRwLock<std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::ReentrantRwLock<std::cell::Cell<u8>>>();
//! ```
//!
//! A writer can move the data out, so that must be possible too.
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::RwLock<std::sync::MutexGuard<'_, u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::ReentrantRwLock<std::sync::MutexGuard<'_, u8>>>();
//! ```
//!
//! A lock is sent only if its data can be.
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::RwLock<std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::ReentrantRwLock<std::rc::Rc<u8>>>();
//! ```
//!
//! No guard of data can be sent.
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::RwLockReadGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::FairRwLockWriteGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::RwLockUpgradableReadGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::ReentrantRwLockReadGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::ReentrantRwLockWriteGuard<'_, u8>>();
//! ```
//!
//! A guard that dereferences is shared only if its data can be, and one that counts borrows never.
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::RwLockReadGuard<'_, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::ReentrantRwLockReadGuard<'_, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::ReentrantRwLockWriteGuard<'_, u8>>();
//! ```
//!
//! A borrow ends before its guard is downgraded.
//!
//! ```compile_fail,E0505
//! let lock = locks::ReentrantRwLock::new(0);
//! let writing = lock.write();
//! let data = writing.borrow_mut();
//! let reading = writing.downgrade();
//! drop(data);
//! ```
//!
//! Only the write side has conditions.
//!
//! ```compile_fail,E0277
//! fn waits<G: locks::internal::Suspend>() {}
//! waits::<locks::RwLockReadGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn waits<G: locks::internal::Suspend>() {}
//! waits::<locks::ReentrantRwLockReadGuard<'_, u8>>();
//! ```
//!
//! An optimistic stamp unlocks nothing.
//!
//! ```compile_fail,E0599
//! locks::StampedLock::new().try_optimistic_read().unwrap().try_unlock();
//! ```
