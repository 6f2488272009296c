//! Runs the benchmark suites and gathers their results in one table.
//!
//! Each suite's latest results stay in `target/bench/SUITE.json`, whether it was run from here or by
//! itself. `--recorded` reads those and measures nothing.

mod chart;
mod page;
mod runs;
mod steal;
mod table;

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use self::steal::Ticks;
use self::table::Reader;
use crate::Result;
use crate::builds::Build::Plain;
use crate::command::Run;
use crate::layering::BENCHES;
use crate::workspace::{Workspace, text};

const FLAGS: [&str; 4] = ["--quick", "--thrice", "--recorded", "--save"];

/// The suites in the order of the layers they measure. Any other comes after these.
const ORDER: [&str; 8] = [
    "mutex",
    "rwlock",
    "coordination",
    "queues",
    "atomics",
    "pools",
    "channels",
    "tasks",
];

pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    let (flags, filters): (Vec<&str>, Vec<&str>) = args
        .iter()
        .map(String::as_str)
        .partition(|arg| arg.starts_with('-'));
    if let Some(unknown) = flags.iter().find(|flag| !FLAGS.contains(flag)) {
        return Err(format!("unknown option `{unknown}`; there are {}", FLAGS.join(", ")).into());
    }
    let [quick, thrice, recorded, save] = FLAGS.map(|flag| flags.contains(&flag));
    if (save || recorded) && !filters.is_empty() {
        return Err("--save and --recorded cover every row, so they take no filter".into());
    } else if recorded && (quick || thrice) {
        return Err("--recorded measures nothing, so it takes neither --quick nor --thrice".into());
    } else if save {
        page::check()?;
    }

    let mut suites = workspace.targets(BENCHES, "bench")?;
    suites.sort_by_key(|suite| ORDER.iter().take_while(|name| *name != suite).count());
    Plain.run(workspace, &format!("bench --package {BENCHES} --no-run"))?;
    let start = Ticks::now().filter(|_| !recorded);
    let mut rows = match recorded {
        true => read_recorded(workspace, &suites)?,
        false => {
            let args = Vec::from_iter(filters.iter().copied().chain(quick.then_some("--quick")));
            measure(workspace, &suites, args, thrice)?
        }
    };
    rows.sort_by_key(|row| !is_program(row));
    let stolen = start.and_then(|start| start.percent_stolen_until(Ticks::now()?));
    let noise = stolen.map_or(String::new(), |percent| {
        format!("Other guests of the host took {percent:.1}% of the CPU time.\n")
    });
    if rows.is_empty() {
        return Err(format!("no row matches `{}`", filters.join("` or `")).into());
    }
    println!("\n{}", table::sections(&rows, Reader::Developer));
    let missed = rows.iter().filter(|row| missed_floor(row)).count();
    println!(
        "{noise}Rows that miss their floor: {missed} of {}",
        rows.len()
    );
    if save {
        page::save(&rows, &noise)?;
    }
    Ok(())
}

fn suite_command(workspace: &Workspace, suite: &str) -> Result<Command> {
    Plain.cargo(
        workspace,
        &format!("bench --quiet --package {BENCHES} --bench {suite} --"),
    )
}

/// Runs the suites, and records the results of each one in which `args` select a row.
fn measure(
    workspace: &Workspace,
    suites: &[&str],
    mut args: Vec<&str>,
    thrice: bool,
) -> Result<Vec<Value>> {
    let records = workspace.target.join("bench");
    let scratch = records.join("run");
    let mut runs = Vec::new();
    for _ in 0..if thrice { 3 } else { 1 } {
        let mut rows = Vec::new();
        for suite in suites {
            let mut bench = suite_command(workspace, suite)?;
            bench.arg("--out").arg(&scratch).args(&args).run()?;
            rows.extend(read(&scratch, suite)?);
        }
        runs.push(rows);
        args.push("--judged");
    }
    let mut rows = runs::medians(&runs);
    rows.iter_mut()
        .for_each(|row| row["thrice"] = thrice.into());
    for own in rows.chunk_by(|a, b| a["suite"] == b["suite"]) {
        let file = records.join(format!("{}.json", text(&own[0]["suite"])));
        fs::write(file, serde_json::to_vec_pretty(own)?)?;
    }
    Ok(rows)
}

/// Refuses results that lack a row with a floor or a part in the mean, as after a filtered run.
fn read_recorded(workspace: &Workspace, suites: &[&str]) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for suite in suites {
        let own = read(&workspace.target.join("bench"), suite)?;
        let judged = suite_command(workspace, suite)?
            .args(["--list", "--judged"])
            .read()?;
        let has =
            |id: &&str| (own.iter()).any(|row| *id == format!("{suite}/{}", text(&row["name"])));
        if let Some(missing) = judged.lines().find(|id| !has(id)) {
            let how = format!("cargo xtask bench ^{suite}/");
            return Err(format!("`{missing}` has not been recorded; run `{how}`").into());
        }
        rows.extend(own);
    }
    Ok(rows)
}

fn read(folder: &Path, suite: &str) -> Result<Vec<Value>> {
    let file = folder.join(format!("{suite}.json"));
    let json = fs::read(&file).map_err(|error| format!("{}: {error}", file.display()))?;
    let mut rows: Vec<Value> = serde_json::from_slice(&json)?;
    rows.iter_mut().for_each(|row| row["suite"] = suite.into());
    Ok(rows)
}

fn is_program(row: &Value) -> bool {
    row["program"] == true
}

fn missed_floor(row: &Value) -> bool {
    row["verdict"] == "MISSED FLOOR"
}
