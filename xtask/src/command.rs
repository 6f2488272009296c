//! Runs other programs, with errors that say which one failed.

use std::env;
use std::ffi::OsStr;
use std::iter;
use std::process::{Command, ExitStatus, Stdio};

use crate::Result;

/// The cargo that started us, with `args` split at spaces.
pub fn cargo(args: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.args(args.split_whitespace());
    command
}

pub trait Run {
    /// Runs the command and requires success.
    fn run(&mut self) -> Result;

    /// Likewise, and returns its standard output.
    fn read(&mut self) -> Result<String>;
}

impl Run for Command {
    fn run(&mut self) -> Result {
        let status = self.status().map_err(|error| failure(self, &error))?;
        require_success(self, status)
    }

    fn read(&mut self) -> Result<String> {
        let output = self.stderr(Stdio::inherit()).output();
        let output = output.map_err(|error| failure(self, &error))?;
        require_success(self, output.status)?;
        Ok(String::from_utf8(output.stdout)?)
    }
}

fn require_success(command: &Command, status: ExitStatus) -> Result {
    if status.success() {
        Ok(())
    } else {
        Err(failure(command, &status).into())
    }
}

fn failure(command: &Command, cause: &dyn std::fmt::Display) -> String {
    let words = iter::once(command.get_program()).chain(command.get_args());
    let words: Vec<_> = words.map(OsStr::to_string_lossy).collect();
    format!("`{}`: {cause}", words.join(" "))
}
