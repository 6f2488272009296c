//! Selects a suite's rows, runs them and saves the results.

#![forbid(unsafe_code)]

use std::error::Error;
use std::path::PathBuf;
use std::process::{self, Command};
use std::{env, fs, panic};

use serde_json::Value;

use crate::options::{Options, PINNED_ROW, USAGE};
use crate::row::Row;
use crate::{os, report, rounds, work};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The rows of one bench target.
#[derive(Debug)]
pub struct Suite {
    name: &'static str,
    options: Options,
    rows: Vec<Row>,
}

impl Suite {
    /// Reads the command line. `name` is that of the bench target; call this first in `main`.
    pub fn new(name: &'static str) -> Self {
        let options = Options::parse(env::args().skip(1))
            .unwrap_or_else(|error| fail(&format!("{error}\n{USAGE}")));
        if options.pinned_row.is_some() {
            os::pin_to_one_cpu().unwrap_or_else(|error| fail(&format!("cannot pin: {error}")));
        }
        // The other threads of a failed workload might wait for the dead one for ever.
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            print(info);
            process::exit(101);
        }));
        Self {
            name,
            options,
            rows: Vec::new(),
        }
    }

    /// Adds a row, whose name should make sense in a table of all suites.
    ///
    /// # Panics
    ///
    /// If the suite already has a row of that name.
    pub fn row(&mut self, name: impl Into<String>) -> &mut Row {
        let name = name.into();
        let taken = self.rows.iter().any(|row| row.name == name);
        assert!(!taken, "two rows are named `{name}`");
        self.rows.push_mut(Row::new(name))
    }

    /// Runs the selected rows, prints each, and writes them all to `<suite>.json`.
    ///
    /// A missed floor is marked but is no failure, since speed depends on the machine.
    pub fn run(self) {
        if let Err(error) = self.try_run() {
            fail(&error.to_string());
        }
    }

    fn try_run(mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.rows);
        let options = &self.options;
        let mut records = Vec::new();
        for (index, mut row) in rows.into_iter().enumerate() {
            let id = format!("{}/{}", self.name, row.name);
            if let Some(only) = &options.only {
                row.cases.retain(|case| case.name == *only);
            }
            let elsewhere = options.pinned_row.is_some_and(|pinned| pinned != index);
            let spared = options.judged && row.floor.is_none() && !row.program;
            if elsewhere || spared || row.cases.is_empty() || !options.selects(&id) {
                continue;
            }
            if options.list {
                println!("{id}");
            } else if row.one_cpu && options.pinned_row.is_none() {
                records.extend(self.run_pinned(index, &id)?);
            } else {
                work::calibrate();
                // Criterion keeps a history of our case among its peers, optimised, and
                // nothing else may enter it.
                if options.quick || options.only.is_some() || cfg!(debug_assertions) {
                    println!("{id}");
                    rounds::quick(&mut row);
                } else {
                    rounds::full(self.name, &mut row);
                }
                records.push(report::publish(&row));
            }
        }
        if options.list {
            return Ok(());
        }
        if records.is_empty() {
            eprintln!("{}: no row is selected", self.name);
        }
        let file = self.file(options.pinned_row);
        let json = serde_json::to_string_pretty(&records)?;
        fs::create_dir_all(&options.out)
            .and_then(|()| fs::write(&file, json))
            .map_err(|error| format!("cannot write {}: {error}", file.display()).into())
    }

    fn run_pinned(&self, index: usize, id: &str) -> Result<Vec<Value>> {
        if cfg!(not(target_os = "linux")) {
            eprintln!("{id}: skipped, since pinning needs Linux");
            return Ok(Vec::new());
        }
        let status = Command::new(env::current_exe()?)
            .args(env::args().skip(1))
            .args([PINNED_ROW, &index.to_string()])
            .status()?;
        if !status.success() {
            return Err(format!("{id} failed: {status}").into());
        }
        let file = self.file(Some(index));
        let records = serde_json::from_slice(&fs::read(&file)?)?;
        fs::remove_file(file)?;
        Ok(records)
    }

    fn file(&self, pinned_row: Option<usize>) -> PathBuf {
        self.options.out.join(match pinned_row {
            Some(index) => format!("{}.{index}.json", self.name),
            None => format!("{}.json", self.name),
        })
    }
}

fn fail(message: &str) -> ! {
    eprintln!("error: {message}");
    process::exit(2)
}
