//! One interruptible condition variable for mutexes, reentrant locks and read-write locks.
