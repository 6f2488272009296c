//! Thread parking with permits, interrupts and deadlines.
