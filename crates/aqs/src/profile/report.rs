//! A profile with its names looked up.

#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::time::Duration;

use super::part::{Part, Weight};
use super::symbols::{self, Author, Frame, Mapping};
use super::table::Contents;

/// What had been recorded when [`snapshot`](super::snapshot) was called.
///
/// It displays as a table of the worst places in each part, with the caller's innermost frames.
///
/// ```
/// let profile = aqs::profile::snapshot();
/// if !profile.total_wait().is_zero() {
///     eprintln!("{profile}");
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Profile {
    pub(super) samples: Vec<Sample>,
    /// How many samples the table had no room for.
    pub(super) lost: u64,
    /// Why frames have addresses for names, if even ours do.
    pub(super) nameless: Option<&'static str>,
    pub(super) mappings: Vec<Mapping>,
}

#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub(super) part: Part,
    pub(super) kind: &'static str,
    /// Innermost first, from the call into our code.
    pub(super) frames: Vec<Frame>,
    pub(super) weight: Weight,
}

/// Stands in the place of a kind, for the samples that were lost.
const NO_ROOM: &str = "(no room in the table)";

const STRIPPED: &str = "The program has no symbols, so these are addresses, and the first few are in aqs itself.\n\
    Build it without `strip`, or look them up in an unstripped copy with addr2line.";
const FORKED: &str =
    "This process was forked while a report was being made, so it has only addresses.";

impl Profile {
    pub(super) fn new(contents: Contents) -> Self {
        let mappings = Mapping::all();
        let mut known = BTreeMap::new();
        let (mut samples, mut nameless) = (Vec::new(), None);
        for (stack, weight) in contents.stacks {
            let mut frames = Vec::new();
            for address in stack.addresses() {
                let look_up = || symbols::frames(address, &mappings);
                frames.extend_from_slice(known.entry(address).or_insert_with(look_up));
            }
            // The innermost frames are ours, so they have names if the program has any.
            let is_unknown = |frame: &Frame| frame.unknown.is_some();
            if frames.iter().take(2).any(is_unknown)
                && frames.iter().all(|frame| frame.author() != Author::Us)
            {
                nameless = Some(if symbols::is_lost() { FORKED } else { STRIPPED });
            }
            samples.push(Sample {
                part: stack.part,
                kind: stack.kind.unwrap_or_default(),
                frames: callers_part(&frames).to_vec(),
                weight,
            });
        }
        for part in [Part::Waiting, Part::Holding, Part::Idle] {
            let weight = contents.lost[part as usize];
            samples.extend((weight.count > 0).then_some(Sample {
                part,
                kind: NO_ROOM,
                frames: Vec::new(),
                weight,
            }));
        }
        Self {
            samples,
            lost: (contents.lost.iter()).fold(0, |sum, lost| lost.count.saturating_add(sum)),
            nameless,
            mappings,
        }
    }

    /// How long callers waited for locks and other synchronizers, added up over all threads and
    /// tasks. Idle time is not included.
    #[must_use]
    pub fn total_wait(&self) -> Duration {
        Duration::from_nanos(self.total(Part::Waiting).nanos)
    }

    pub(super) fn total(&self, part: Part) -> Weight {
        let mut total = Weight::ZERO;
        self.of(part).for_each(|sample| total += sample.weight);
        total
    }

    pub(super) fn of(&self, part: Part) -> impl Iterator<Item = &Sample> {
        (self.samples.iter()).filter(move |sample| sample.part == part)
    }
}

/// Leaves out our frames at one end, and the start of the thread at the other.
fn callers_part(frames: &[Frame]) -> &[Frame] {
    let first = |frames: &[Frame], author| frames.iter().position(|f| f.author() == author);
    // The system's unwinder may come before even ours.
    let frames = &frames[first(frames, Author::Us).unwrap_or(0)..];
    let end = (frames.iter().position(Frame::starts_thread)).unwrap_or(frames.len());
    match first(&frames[..end], Author::Caller) {
        Some(start) => &frames[start..end],
        // A pool's own worker, or a caller that was inlined into std.
        None => &frames[end..frames.len().min(end + 1)],
    }
}
