//! Semaphores, barriers, blocking queues, counters, collections and thread pools.
