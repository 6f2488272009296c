//! Counts the instructions of uncontended calls with valgrind, which has no noise.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::builds::Build::Plain;
use crate::command::Run;
use crate::layering::BENCHES;
use crate::workspace::Workspace;
use crate::{Result, tools};

const ROUNDS: u32 = 100_000;

pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    let mut build = format!("build --release --package {BENCHES} --bin instructions");
    let mut filters = Vec::new();
    for arg in args {
        match arg.as_str() {
            "--profile" | "--diagnostics" => build += &format!(" --features aqs/{}", &arg[2..]),
            _ if arg.starts_with('-') => return Err(format!("unknown option `{arg}`").into()),
            _ => filters.push(arg.to_lowercase()),
        }
    }
    let valgrind = tools::program(workspace, "valgrind", "apt-get install valgrind")?;
    Plain.run(workspace, &build)?;
    let program = workspace.target.join("release/instructions");
    let folder = workspace.target.join("instructions");
    fs::create_dir_all(&folder)?;

    let list = Command::new(&program).read()?;
    let cases = list.lines().filter_map(|line| line.split_once('\t'));
    let is_chosen = |round: &str| {
        filters.is_empty() || (filters.iter()).any(|filter| round.to_lowercase().contains(filter))
    };
    let cases = Vec::from_iter(cases.enumerate().filter(|(_, case)| is_chosen(case.0)));
    if cases.is_empty() {
        return Err(format!("no round matches `{}`", filters.join("` or `")).into());
    }
    println!("{:<36}{:>6}  {:<20}Ratio", "Round", "Ours", "Leanest peer");
    for round in cases.chunk_by(|(_, a), (_, b)| a.0 == b.0) {
        let mut counts = Vec::new();
        for &(number, (round, contender)) in round {
            let file = folder.join(format!("{round} {contender}").replace(' ', "-"));
            counts.push((count(&valgrind, &program, number, &file)?, contender));
        }
        let (name, ours) = (round[0].1.0, counts[0].0);
        let leanest = counts[1..].iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let &(theirs, peer) = leanest.ok_or_else(|| format!("`{name}` has no peer"))?;
        let peer = format!("{theirs:.0} ({peer})");
        println!("{name:<36}{ours:>6.0}  {peer:<20}{:.2}x", ours / theirs);
    }
    println!("Files for callgrind_annotate: {}", folder.display());
    Ok(())
}

/// The instructions in one round of a case, those of the loop around it included.
fn count(valgrind: &Path, program: &Path, case: usize, file: &Path) -> Result<f64> {
    Command::new(valgrind)
        .args(["--quiet", "--tool=callgrind", "--dump-instr=yes"])
        .arg("--toggle-collect=instructions::counted*")
        .arg(format!("--callgrind-out-file={}", file.display()))
        .arg(program)
        .args([case.to_string(), ROUNDS.to_string()])
        .run()?;
    let total = fs::read_to_string(file)?
        .lines()
        .find_map(|line| line.strip_prefix("totals: ")?.parse::<f64>().ok());
    let each = total.map(|total| total / f64::from(ROUNDS));
    let nothing = || format!("valgrind counted nothing in {}", file.display()).into();
    each.filter(|&each| each >= 1.0).ok_or_else(nothing)
}
