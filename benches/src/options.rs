//! The command line of a suite.

#![forbid(unsafe_code)]

use std::env;
use std::path::PathBuf;

use regex::bytes::RegexBuilder;

pub(crate) const USAGE: &str =
    "arguments: [FILTER...] [--quick] [--judged] [--only CASE] [--list] [--out DIR]";

/// How a suite tells a copy of itself to run one row, given by index, on one CPU.
pub(crate) const PINNED_ROW: &str = "--pinned-row";

#[derive(Debug, Default)]
pub(crate) struct Options {
    filters: Vec<String>,
    pub quick: bool,
    /// Leaves out the rows that have no floor and no part in the mean.
    pub judged: bool,
    pub list: bool,
    pub only: Option<String>,
    pub out: PathBuf,
    pub pinned_row: Option<usize>,
}

impl Options {
    pub fn parse(mut args: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut options = Self {
            out: default_out(),
            ..Self::default()
        };
        while let Some(arg) = args.next() {
            let mut value = || args.next().ok_or(format!("`{arg}` needs a value"));
            match arg.as_str() {
                // `cargo bench` passes this to every target.
                "--bench" => {}
                "--quick" => options.quick = true,
                "--judged" => options.judged = true,
                "--list" => options.list = true,
                "--only" => options.only = Some(value()?),
                "--out" => options.out = value()?.into(),
                PINNED_ROW => {
                    options.pinned_row = Some(value()?.parse().map_err(|_| "not a row index")?);
                }
                _ if arg.starts_with('-') => return Err(format!("unknown option `{arg}`")),
                _ => options.filters.push(arg),
            }
        }
        Ok(options)
    }

    pub fn selects(&self, id: &str) -> bool {
        self.filters.is_empty()
            || self.filters.iter().any(|filter| {
                let regex = RegexBuilder::new(filter).unicode(false).build();
                id.contains(filter) || regex.is_ok_and(|regex| regex.is_match(id.as_bytes()))
            })
    }
}

/// `bench` in the target directory that holds this binary. A binary that was copied out of it
/// uses the temporary directory.
fn default_out() -> PathBuf {
    let exe = env::current_exe().unwrap_or_default();
    match exe
        .ancestors()
        .find(|dir| dir.join("CACHEDIR.TAG").exists())
    {
        Some(target) => target.join("bench"),
        None => env::temp_dir().join("aqs-bench"),
    }
}
