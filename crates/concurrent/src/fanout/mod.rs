//! The channels in which every receiver hears of a value.

pub mod broadcast;
mod ends;
pub mod watch;
