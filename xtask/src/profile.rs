//! Checks the contention profile's files with the tools that they are for.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::builds::Build::Plain;
use crate::command::Run;
use crate::workspace::Workspace;
use crate::{Result, tools};

const GRAPH: &str = "docs/contention.svg";
/// The example's two holders. The first holds its lock ten times as long.
const HOLDERS: [&str; 2] = ["contention::fill_from_database", "contention::count_hit"];

pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    let folder = workspace.target.join("profile");
    let graph = match args {
        [] => folder.join("contention.svg"),
        [save] if save == "--save" => GRAPH.into(),
        _ => return Err("the only option is --save".into()),
    };
    let go = tools::program(workspace, "go", "apt-get install golang-go")?;
    let inferno = tools::program(workspace, "inferno-flamegraph", "cargo install inferno")?;
    Plain.run(
        workspace,
        "build --release --package aqs-concurrent --features profile --example contention",
    )?;
    fs::create_dir_all(&folder)?;
    let program = workspace.target.join("release/examples/contention");
    let record = |name: &str| -> Result<PathBuf> {
        let file = folder.join(name);
        fs::write(&file, "")?;
        Command::new(&program).env("AQS_PROFILE", &file).read()?;
        Ok(file)
    };

    println!("{}", fs::read_to_string(record("table.txt")?)?);
    for name in ["contention.pb", "contention.pb.gz"] {
        check_pprof(&go, &record(name)?)?;
    }
    let mut draw = Command::new(inferno);
    draw.args([
        "--title",
        "Contention",
        "--countname",
        "ns",
        "--deterministic",
    ]);
    let svg = draw.arg(record("contention.folded")?).read()?;
    let frames = ["waiting", "holding", "idle"].into_iter().chain(HOLDERS);
    for name in frames {
        if !svg.contains(&format!("<title>{name} (")) {
            return Err(format!("the flame graph has no frame `{name}`").into());
        }
    }
    fs::write(&graph, svg)?;
    println!("Flame graph: {}", graph.display());
    Ok(())
}

fn check_pprof(go: &Path, file: &Path) -> Result {
    let top = |view: &str| {
        let mut pprof = Command::new(go);
        pprof.args(["tool", "pprof", "-top", "-unit=ms", view]);
        pprof.arg(file).read()
    };
    let (holding, idle) = (top("-focus=^holding$")?, top("-sample_index=idle")?);
    let [slow, quick] = HOLDERS.map(|holder| own_time(&holding, holder));
    let ratio = slow.zip(quick).map(|(slow, quick)| slow / quick);
    match ratio {
        // Sleeps overrun, and the queue is not always as long.
        Some(ratio @ 4.0..25.0) => println!("pprof blames the holders {ratio:.1} to 1"),
        _ => return Err(format!("the holders are not blamed about 10 to 1:\n{holding}").into()),
    }
    if own_time(&idle, "idle").is_none() || HOLDERS.iter().any(|holder| idle.contains(holder)) {
        return Err(format!("idle time is not kept apart:\n{idle}").into());
    }
    Ok(())
}

/// The first column of `function`'s line in the output of `pprof -top`.
fn own_time(top: &str, function: &str) -> Option<f64> {
    let is_its = |line: &&str| line.split_whitespace().nth(5) == Some(function);
    let time = top.lines().find(is_its)?.split_whitespace().next()?;
    time.trim_end_matches("ms").parse().ok()
}
