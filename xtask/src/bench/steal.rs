//! How much CPU time a virtual machine lost to its host, which tells how far to trust a run.

use std::fs;

/// The time of all CPUs since boot.
#[derive(Clone, Copy)]
pub struct Ticks {
    all: u64,
    stolen: u64,
}

impl Ticks {
    /// `None` where the system does not tell.
    pub fn now() -> Option<Self> {
        Self::parse(&fs::read_to_string("/proc/stat").ok()?)
    }

    fn parse(stat: &str) -> Option<Self> {
        // The eighth field is the stolen time. Those after it are parts of earlier ones.
        let fields = stat.strip_prefix("cpu ")?.split_whitespace().take(8);
        let ticks: Vec<u64> = fields.map_while(|field| field.parse().ok()).collect();
        Some(Self {
            all: ticks.iter().sum(),
            stolen: *ticks.get(7)?,
        })
    }

    pub fn percent_stolen_until(self, end: Self) -> Option<f64> {
        let all = end.all.checked_sub(self.all).filter(|&all| all > 0)?;
        Some(100.0 * end.stolen.checked_sub(self.stolen)? as f64 / all as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_share_covers_only_the_interval() {
        let start = Ticks::parse("cpu  10 0 10 10 0 0 0 70 5 0\ncpu0 1").unwrap();
        let end = Ticks::parse("cpu  60 0 30 35 0 0 0 75 9 0\ncpu0 1").unwrap();
        assert_eq!(start.percent_stolen_until(end), Some(5.0));
        assert_eq!(end.percent_stolen_until(end), None);
        assert!(Ticks::parse("cpu  1 2 3 4\ncpu0 1 2 3 4").is_none());
    }
}
