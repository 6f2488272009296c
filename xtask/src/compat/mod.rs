//! Lets the tests of published crates judge us, in two ways.
//!
//! Users of parking_lot run their own tests with our locks [`patched`] in. Peers' tests of their own
//! channels and locks run against ours, [`adapted`]. Nothing that is fetched is ever committed.

mod adapted;
mod fetch;
mod left_out;
mod patched;
mod tally;

use self::patched::Locks;
use crate::workspace::Workspace;
use crate::{Result, steps};

type Job<'a> = Box<dyn Fn() -> Result + 'a>;

/// Each argument is `--real`, the name of a crate or suite, or `SUITE:FILE` for one of a suite's files.
pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    let (real, only): (Vec<_>, Vec<_>) = args.iter().partition(|arg| *arg == "--real");
    let locks = if real.is_empty() {
        Locks::Ours
    } else {
        Locks::Real
    };
    let subjects = patched::SUBJECTS.iter().map(|subject| subject.name);
    let suites = (adapted::SUITES.iter().map(|suite| suite.name)).filter(|_| locks == Locks::Ours);
    let names: Vec<_> = subjects.chain(suites).collect();
    let chosen = match only.is_empty() {
        true => names.clone(),
        false => only.iter().map(|name| name.as_str()).collect(),
    };
    let job = |choice| {
        find(workspace, choice, locks)
            .ok_or_else(|| format!("there is no crate `{choice}`; try {}", names.join(", ")))
    };
    let jobs: std::result::Result<_, _> = chosen.into_iter().map(job).collect();
    steps::run_each(jobs?)
}

fn find<'a>(workspace: &'a Workspace, choice: &'a str, locks: Locks) -> Option<(String, Job<'a>)> {
    if let Some(subject) = patched::SUBJECTS.iter().find(|it| it.name == choice) {
        let job = move || patched::try_subject(workspace, subject, locks);
        return Some((format!("{choice} {}", subject.version), Box::new(job)));
    }
    let (name, file) = match choice.split_once(':') {
        Some((name, file)) => (name, Some(file)),
        None => (choice, None),
    };
    let suite = (adapted::SUITES.iter()).find(|it| it.name == name && locks == Locks::Ours)?;
    let job = move || adapted::try_suite(workspace, suite, file);
    Some((format!("{choice} {}", suite.version), Box::new(job)))
}
