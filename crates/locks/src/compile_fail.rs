//! Programs that must not compile.
//!
//! A lock is shared only if its data can be sent.
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::Mutex<std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::FairMutex<std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::ReentrantMutex<std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::ReentrantLock<std::rc::Rc<u8>>>();
//! ```
//!
//! A lock is sent only if its data can be.
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::Mutex<std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::FairMutex<std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::ReentrantMutex<std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::ReentrantLock<std::rc::Rc<u8>>>();
//! ```
//!
//! No guard can be sent.
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::MutexGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::MappedMutexGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::FairMutexGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::ReentrantMutexGuard<'_, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<locks::ReentrantLockGuard<'_, u8>>();
//! ```
//!
//! A guard that dereferences is shared only if its data can be.
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::MutexGuard<'_, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::FairMutexGuard<'_, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::ReentrantMutexGuard<'_, std::cell::Cell<u8>>>();
//! ```
//!
//! A guard that counts borrows is never shared.
//!
//! ```compile_fail,E0277
//! fn sync<T: Sync>() {}
//! sync::<locks::ReentrantLockGuard<'_, u8>>();
//! ```
//!
//! A borrow ends before its guard does.
//!
//! ```compile_fail,E0505
//! let lock = locks::ReentrantLock::new(0);
//! let guard = lock.lock();
//! let data = guard.borrow();
//! drop(guard);
//! drop(data);
//! ```
