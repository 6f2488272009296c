//! The reports in text: the table, and folded stacks.

#![forbid(unsafe_code)]

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Write};
use std::time::Duration;

use super::part::{Part, Weight};
use super::report::Profile;
use super::symbols::{Author, Frame};

/// How many places the table shows for each part.
const PLACES: usize = 10;
/// How many frames make a place.
const FRAMES: usize = 4;
/// The same where there are no names, so that ours cannot be left out.
const ADDRESSES: usize = 20;

impl Profile {
    /// Writes *folded stacks*, the input of flame graph tools such as `inferno-flamegraph`.
    ///
    /// ```
    /// let mut text = Vec::new();
    /// aqs::profile::snapshot().write_folded(&mut text)?;
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// A line has `waiting`, `holding` or `idle`, the frames from the outermost in, the kind of
    /// object, and the nanoseconds: `holding;app::main;app::flush;Mutex 1200000`.
    ///
    /// # Errors
    ///
    /// Fails if `writer` does.
    pub fn write_folded(&self, mut writer: impl Write) -> io::Result<()> {
        let mut lines = BTreeMap::<String, Weight>::new();
        for sample in &self.samples {
            let mut line = sample.part.name().to_owned();
            let frames = sample.frames.iter().rev().map(|frame| &*frame.name);
            for name in frames.chain([sample.kind]) {
                // The type of an array has a semicolon in it.
                line = line + ";" + &name.replace(';', ",").replace('\n', " ");
            }
            *lines.entry(line).or_default() += sample.weight;
        }
        let lines = (lines.iter()).map(|(line, weight)| format!("{line} {}\n", weight.nanos));
        writer.write_all(lines.collect::<String>().as_bytes())?;
        writer.flush()
    }

    fn section(&self, f: &mut fmt::Formatter<'_>, part: Part, title: &str) -> fmt::Result {
        let total = self.total(part);
        if total.nanos == 0 {
            return Ok(());
        }
        let depth = self.nameless.map_or(FRAMES, |_| ADDRESSES);
        let mut places = BTreeMap::<(Vec<&Frame>, &str), Weight>::new();
        for sample in self.of(part) {
            let frames = sample.frames.iter().enumerate();
            let shown = frames.filter(|(at, frame)| *at == 0 || frame.author() == Author::Caller);
            let frames = shown.map(|(_, frame)| frame).take(depth).collect();
            *places.entry((frames, sample.kind)).or_default() += sample.weight;
        }
        let mut places = Vec::from_iter(places);
        places.sort_by_key(|&(_, weight)| Reverse(weight));

        writeln!(f, "\n{title}: {} in all", time(total))?;
        writeln!(f, "      time  share     count  kind            place")?;
        for ((frames, kind), weight) in places.iter().take(PLACES) {
            let share = 100.0 * weight.nanos as f64 / total.nanos as f64;
            let (time, count) = (time(*weight), weight.count);
            write!(f, "{time:>10} {share:5.1}% {count:>9}  {kind:<15}")?;
            for (at, frame) in frames.iter().enumerate() {
                match at {
                    0 => write!(f, " {frame}")?,
                    _ => write!(f, "\n{:47}from {frame}", "")?,
                }
            }
            writeln!(f)?;
        }
        match places.len().checked_sub(PLACES) {
            Some(more @ 1..) => writeln!(f, "{:>10} and {more} more", "..."),
            _ => Ok(()),
        }
    }
}

fn time(weight: Weight) -> String {
    format!("{:.1?}", Duration::from_nanos(weight.nanos))
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.total(Part::Waiting) {
            Weight::ZERO => writeln!(
                f,
                "Contention profile: no contention was recorded. Recording begins with AQS_PROFILE or profile::start()."
            )?,
            all => writeln!(
                f,
                "Contention profile: {} in {} waits",
                time(all),
                all.count
            )?,
        }
        if let Some(why) = self.nameless {
            writeln!(f, "{why}")?;
        }
        if self.lost > 0 {
            let lost = self.lost;
            writeln!(
                f,
                "{lost} samples did not fit in the table, and have no stack."
            )?;
        }
        self.section(f, Part::Holding, "holding, while others were queued")?;
        self.section(f, Part::Waiting, "waiting")?;
        self.section(f, Part::Idle, "idle, which is not contention")
    }
}
