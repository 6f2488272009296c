//! Fast, interruptible mutexes, reentrant locks and read-write locks.
