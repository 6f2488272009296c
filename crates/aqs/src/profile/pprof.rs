//! The report for pprof. The messages are the fields that we use of pprof's `profile.proto`.

#![forbid(unsafe_code)]

use std::collections::BTreeMap;
use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use prost::Message;

use super::part::Part;
use super::report::Profile;
use super::symbols::Frame;

#[derive(Message)]
struct File {
    #[prost(message, repeated, tag = "1")]
    sample_types: Vec<ValueType>,
    #[prost(message, repeated, tag = "2")]
    samples: Vec<Sample>,
    #[prost(message, repeated, tag = "3")]
    mappings: Vec<Mapping>,
    #[prost(message, repeated, tag = "4")]
    locations: Vec<Location>,
    #[prost(message, repeated, tag = "5")]
    functions: Vec<Function>,
    #[prost(string, repeated, tag = "6")]
    strings: Vec<String>,
    #[prost(int64, repeated, tag = "13")]
    comments: Vec<i64>,
    #[prost(int64, tag = "14")]
    default_sample_type: i64,
}

#[derive(Message)]
struct ValueType {
    #[prost(int64, tag = "1")]
    name: i64,
    #[prost(int64, tag = "2")]
    unit: i64,
}

#[derive(Message)]
struct Sample {
    #[prost(uint64, repeated, tag = "1")]
    locations: Vec<u64>,
    #[prost(int64, repeated, tag = "2")]
    values: Vec<i64>,
    #[prost(message, repeated, tag = "3")]
    labels: Vec<Label>,
}

#[derive(Message)]
struct Label {
    #[prost(int64, tag = "1")]
    key: i64,
    #[prost(int64, tag = "2")]
    text: i64,
}

#[derive(Message)]
struct Mapping {
    #[prost(uint64, tag = "1")]
    id: u64,
    #[prost(uint64, tag = "2")]
    start: u64,
    #[prost(uint64, tag = "3")]
    end: u64,
    #[prost(uint64, tag = "4")]
    offset: u64,
    #[prost(int64, tag = "5")]
    path: i64,
    #[prost(bool, tag = "7")]
    has_functions: bool,
}

#[derive(Message)]
struct Location {
    #[prost(uint64, tag = "1")]
    id: u64,
    #[prost(uint64, tag = "2")]
    mapping: u64,
    #[prost(uint64, tag = "3")]
    address: u64,
    #[prost(message, repeated, tag = "4")]
    lines: Vec<Line>,
}

#[derive(Message)]
struct Line {
    #[prost(uint64, tag = "1")]
    function: u64,
    #[prost(int64, tag = "2")]
    line: i64,
}

#[derive(Message)]
struct Function {
    #[prost(uint64, tag = "1")]
    id: u64,
    #[prost(int64, tag = "2")]
    name: i64,
    #[prost(int64, tag = "4")]
    file: i64,
}

/// A file in the making, with the numbers that it has given to strings and frames.
#[derive(Default)]
struct Builder {
    file: File,
    strings: BTreeMap<String, i64>,
    locations: BTreeMap<Frame, u64>,
}

impl Builder {
    fn string(&mut self, text: &str) -> i64 {
        *self.strings.entry(text.to_owned()).or_insert_with(|| {
            self.file.strings.push(text.to_owned());
            self.file.strings.len() as i64 - 1
        })
    }

    /// A frame with no name keeps its address, for pprof to look up in an unstripped program.
    fn location(&mut self, frame: &Frame) -> u64 {
        if let Some(&id) = self.locations.get(frame) {
            return id;
        }
        let id = self.file.locations.len() as u64 + 1;
        let address = frame.unknown.unwrap_or(0) as u64;
        let mapping = (self.file.mappings.iter()).find(|m| (m.start..m.end).contains(&address));
        let mut location = Location {
            id,
            mapping: mapping.map_or(0, |mapping| mapping.id),
            address,
            lines: Vec::new(),
        };
        if frame.unknown.is_none() {
            let (file, line) = frame.source.clone().unwrap_or_default();
            let (name, file) = (self.string(&frame.name), self.string(&file));
            self.file.functions.push(Function { id, name, file });
            let line = line.into();
            location.lines.push(Line { function: id, line });
        }
        self.file.locations.push(location);
        self.locations.insert(frame.clone(), id);
        id
    }
}

impl Profile {
    /// Writes the profile in pprof's format, compressed with gzip as Go's are.
    ///
    /// ```
    /// let mut bytes = Vec::new();
    /// aqs::profile::snapshot().write_pprof(&mut bytes)?;
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// Each stack has `waiting`, `holding` or `idle` as its outermost frame, and the kind of object as
    /// its tag `kind`. The sample types `delay` and `contentions` cover the first two, which are two
    /// views of the same time: choose one with `pprof -focus=^holding$`. `-sample_index=idle` shows
    /// the third.
    ///
    /// # Errors
    ///
    /// Fails if `writer` does.
    pub fn write_pprof(&self, writer: impl Write) -> io::Result<()> {
        let mut gzip = GzEncoder::new(writer, Compression::default());
        gzip.write_all(&self.protobuf())?;
        gzip.finish()?.flush()
    }

    pub(super) fn protobuf(&self) -> Vec<u8> {
        let mut builder = Builder::default();
        builder.string("");
        for (name, unit) in [
            ("contentions", "count"),
            ("delay", "nanoseconds"),
            ("idle", "nanoseconds"),
        ] {
            let (name, unit) = (builder.string(name), builder.string(unit));
            builder.file.sample_types.push(ValueType { name, unit });
        }
        builder.file.default_sample_type = builder.string("delay");
        builder.file.comments = Vec::from_iter(self.nameless.map(|why| builder.string(why)));
        for (mapping, id) in self.mappings.iter().zip(1..) {
            let path = builder.string(&mapping.path);
            builder.file.mappings.push(Mapping {
                id,
                start: mapping.start as u64,
                end: mapping.end as u64,
                offset: mapping.offset as u64,
                path,
                has_functions: self.nameless.is_none(),
            });
        }
        for sample in &self.samples {
            let root = Frame {
                name: sample.part.name().to_owned(),
                source: None,
                unknown: None,
            };
            let frames = sample.frames.iter().chain([&root]);
            let locations = frames.map(|frame| builder.location(frame)).collect();
            let [count, nanos] = [sample.weight.count, sample.weight.nanos]
                .map(|value| value.try_into().unwrap_or(i64::MAX));
            let values = match sample.part {
                Part::Waiting | Part::Holding => vec![count, nanos, 0],
                Part::Idle => vec![0, 0, nanos],
            };
            let (key, text) = (builder.string("kind"), builder.string(sample.kind));
            builder.file.samples.push(Sample {
                locations,
                values,
                labels: vec![Label { key, text }],
            });
        }
        builder.file.encode_to_vec()
    }
}
