//! Runs the benchmark suites and gathers their results in one table and one chart.

mod chart;
mod runs;
mod steal;
mod table;

use std::fs;
use std::process::Command;
use std::thread::available_parallelism;

use serde_json::Value;

use self::steal::Ticks;
use crate::Result;
use crate::builds::Build::Plain;
use crate::command::Run;
use crate::layering::BENCHES;
use crate::workspace::Workspace;

const PAGE: &str = "docs/performance.md";
const CHART: &str = "docs/performance.svg";
const BEGIN: &str = "<!-- results -->";
const END: &str = "<!-- /results -->";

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
    if let Some(unknown) = flags
        .iter()
        .find(|flag| !["--quick", "--thrice", "--save"].contains(flag))
    {
        return Err(
            format!("unknown option `{unknown}`; there are --quick, --thrice and --save").into(),
        );
    }
    let (quick, save) = (flags.contains(&"--quick"), flags.contains(&"--save"));
    let thrice = flags.contains(&"--thrice");
    if save {
        if !filters.is_empty() {
            return Err("--save rewrites the whole table, so it takes no filter".into());
        }
        // Find a missing marker now, and not after minutes of measuring.
        page_with("")?;
    }

    Plain.run(workspace, &format!("bench --package {BENCHES} --no-run"))?;
    let start = Ticks::now();
    let mut args = filters.clone();
    args.extend(quick.then_some("--quick"));
    let mut all = vec![measure(workspace, &args)?];
    args.push("--judged");
    for _ in (0..2).filter(|_| thrice) {
        all.push(measure(workspace, &args)?);
    }
    let mut rows = runs::medians(&all);
    rows.sort_by_key(|row| !is_program(row));
    let stolen = start.and_then(|start| start.percent_stolen_until(Ticks::now()?));
    let noise = stolen.map_or(String::new(), |percent| {
        format!("Other guests of the host took {percent:.1}% of the CPU time.\n")
    });
    if rows.is_empty() {
        return Err(format!("no row matches `{}`", filters.join("` or `")).into());
    }
    let table = table::sections(&rows);
    println!("\n{table}");
    let missed = rows.iter().filter(|row| missed_floor(row)).count();
    println!(
        "{noise}Rows that miss their floor: {missed} of {}",
        rows.len()
    );

    let mut chart = workspace.target.join("bench/performance.svg");
    if save {
        fs::write(
            PAGE,
            page_with(&format!("{}\n{noise}\n{table}", caption(&flags)?))?,
        )?;
        println!("Table: {PAGE}");
        chart = CHART.into();
    }
    fs::write(&chart, chart::svg(&rows))?;
    println!("Chart: {}", chart.display());
    Ok(())
}

/// Runs the suites, and returns the rows that they recorded.
fn measure(workspace: &Workspace, suite_args: &[&str]) -> Result<Vec<Value>> {
    let mut suites = workspace.targets(BENCHES, "bench")?;
    suites.sort_by_key(|suite| ORDER.iter().take_while(|name| *name != suite).count());
    let out = workspace.target.join("bench");

    let mut rows = Vec::new();
    for suite in suites {
        let args = format!("bench --quiet --package {BENCHES} --bench {suite} -- --out");
        let mut bench = Plain.cargo(workspace, &args)?;
        bench.arg(&out).args(suite_args).run()?;
        let file = out.join(format!("{suite}.json"));
        let json = fs::read(&file).map_err(|error| format!("{}: {error}", file.display()))?;
        rows.extend(serde_json::from_slice::<Vec<Value>>(&json)?);
    }
    Ok(rows)
}

fn is_program(row: &Value) -> bool {
    row["program"] == true
}

fn missed_floor(row: &Value) -> bool {
    row["verdict"] == "MISSED FLOOR"
}

/// The command and the machine behind the figures.
fn caption(flags: &[&str]) -> Result<String> {
    let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpuinfo
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let model = model.map_or(String::new(), |(_, name)| format!("{name}, "));
    let rustc = Command::new("rustc").arg("--version").read()?;
    Ok(format!(
        "Measured by `cargo xtask bench {}` on {} CPUs ({model}{} {}) with {}.",
        flags.join(" "),
        available_parallelism()?,
        std::env::consts::ARCH,
        std::env::consts::OS,
        rustc.split(" (").next().unwrap_or_default().trim(),
    ))
}

/// The performance page as it would be with these results.
fn page_with(results: &str) -> Result<String> {
    let page = fs::read_to_string(PAGE).map_err(|error| format!("{PAGE}: {error}"))?;
    splice(&page, results).ok_or_else(|| format!("{PAGE} needs `{BEGIN}`, then `{END}`").into())
}

fn splice(page: &str, results: &str) -> Option<String> {
    let (before, rest) = page.split_once(BEGIN)?;
    let (_, after) = rest.split_once(END)?;
    Some(format!("{before}{BEGIN}\n{results}\n{END}{after}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_text_between_the_markers_is_replaced() {
        let page = format!("above\n{BEGIN}\nold\n{END}\nbelow\n");
        let expected = format!("above\n{BEGIN}\nnew\n{END}\nbelow\n");
        assert_eq!(splice(&page, "new"), Some(expected));
    }

    #[test]
    fn a_page_without_both_markers_in_order_is_refused() {
        for page in [BEGIN.to_owned(), END.to_owned(), format!("{END}{BEGIN}")] {
            assert_eq!(splice(&page, "new"), None);
        }
    }
}
