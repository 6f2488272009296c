//! Deadlines that nobody waits for: a wheel of entries, the thread that keeps it, and async sleeps.

mod keeper;
mod sleep;
mod wheel;

pub(crate) use keeper::away_from_post;
pub use keeper::{Alarm, Timer, revive_timer};
pub use sleep::{Sleep, sleep_async, sleep_until_async};
