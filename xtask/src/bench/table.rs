//! The tables of ratios, in Markdown that also lines up in a terminal.

use serde_json::Value;

use super::{is_program, missed_floor};
use crate::workspace::{list, text};

const HEADINGS: [&str; 7] = [
    "Workload",
    "Ours",
    "Best peer",
    "Ratio",
    "CPU/op: ours, peer",
    "Floor",
    "Aim",
];

/// No row counts for more than this in the mean, so that one great win cannot hide many losses.
const MOST_CREDIT: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    /// Also sees each row's floor and aim.
    Developer,
    User,
}

/// The rows that are shaped like programs with their mean, and then the others.
pub fn sections(rows: &[Value], reader: Reader) -> String {
    let (programs, others): (Vec<_>, Vec<_>) = rows.iter().partition(|row| is_program(row));
    let mut sections = Vec::new();
    if let Some(mean) = mean_sentence(&programs) {
        let table = table(&programs, reader);
        sections.push(format!(
            "## Workloads shaped like programs\n\n{mean}\n\n{table}"
        ));
    }
    if !others.is_empty() {
        sections.push(format!("## Other workloads\n\n{}", table(&others, reader)));
    }
    sections.join("\n")
}

/// The rows that are shaped like programs, in one line for each suite.
pub fn summary(rows: &[Value]) -> String {
    let is_rated = |row: &&Value| is_program(row) && ratio(row).is_some();
    let programs = Vec::from_iter(rows.iter().filter(is_rated));
    let headings = [
        "Suite",
        "Rows",
        "Mean",
        "Our worst row, and its best peer",
        "Our best row",
    ];
    let mut lines = vec![headings.map(String::from).to_vec()];
    for own in programs.chunk_by(|a, b| a["suite"] == b["suite"]) {
        let mut own = Vec::from_iter(own.iter().filter_map(|row| Some((ratio(row)?, row))));
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
        let describe = |(ratio, row): (f64, &&Value)| {
            format!(
                "{ratio:.2}x {}: {}",
                text(&row["best_peer"]),
                text(&row["name"])
            )
        };
        lines.push(vec![
            text(&own[0].1["suite"]).to_owned(),
            own.len().to_string(),
            format!(
                "{:.2}x",
                mean(own.iter().map(|row| row.0)).unwrap_or_default()
            ),
            describe(own[0]),
            describe(own[own.len() - 1]),
        ]);
    }
    format!(
        "{}\n\n{}",
        mean_sentence(&programs).unwrap_or_default(),
        markdown(lines)
    )
}

fn ratio(row: &Value) -> Option<f64> {
    row["ratio"].as_f64()
}

fn mean_sentence(programs: &[&Value]) -> Option<String> {
    let ratios = Vec::from_iter(programs.iter().filter_map(|row| ratio(row)));
    Some(format!(
        "The geometric mean of the {} rows shaped like programs, each counted as at most \
         {MOST_CREDIT}x, is **{:.2}x**.",
        ratios.len(),
        mean(ratios.into_iter())?,
    ))
}

fn mean(ratios: impl Iterator<Item = f64>) -> Option<f64> {
    let logs: Vec<f64> = ratios.map(|ratio| ratio.min(MOST_CREDIT).ln()).collect();
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

fn table(rows: &[&Value], reader: Reader) -> String {
    let columns = HEADINGS.len() - if reader == Reader::User { 2 } else { 0 };
    let lines = [HEADINGS.map(String::from)].into_iter();
    let lines = lines.chain(rows.iter().map(|row| cells(row, reader)));
    markdown(lines.map(|line| line[..columns].to_vec()).collect())
}

/// The first of the `lines` has the headings.
fn markdown(mut lines: Vec<Vec<String>>) -> String {
    let widths = Vec::from_iter((0..lines[0].len()).map(|column| {
        let lengths = lines.iter().map(|line| line[column].chars().count());
        lengths.max().unwrap_or_default()
    }));
    lines.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());

    let mut table = String::new();
    for line in lines {
        for (cell, width) in line.iter().zip(&widths) {
            table += &format!("| {cell:width$} ");
        }
        table += "|\n";
    }
    table
}

fn cells(row: &Value, reader: Reader) -> [String; HEADINGS.len()] {
    let figure = |who: &str, figure: &str| {
        let case = list(&row["cases"])
            .iter()
            .find(|case| case["name"] == row[who]);
        case?["text"][figure].as_str()
    };
    let value = |who| match (figure(who, "value"), text(&row[who])) {
        (None, _) => String::new(),
        (Some(value), "aqs") => value.to_owned(),
        (Some(value), name) => format!("{value} ({name})"),
    };
    let both = |name| {
        let pair = figure("ours", name).zip(figure("best_peer", name));
        pair.map_or(String::new(), |(ours, peer)| format!("{ours}, {peer}"))
    };
    let ratio = |ratio| match reader == Reader::Developer && missed_floor(row) {
        true => format!("**{ratio:.2}x, missed**"),
        false => format!("{ratio:.2}x"),
    };
    [
        text(&row["name"]).to_owned(),
        value("ours"),
        value("best_peer"),
        (row["ratio"].as_f64()).map_or(String::new(), ratio),
        both("cpu"),
        (row["floor"].as_f64()).map_or(String::new(), |floor| format!("{floor}x")),
        text(&row["aim"]).to_owned(),
    ]
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_user_sees_ratios_and_peers_but_no_floor() {
        let row = |name, ratio: f64| {
            json!({
                "suite": "mutex", "name": name, "program": true, "ratio": ratio, "best_peer": "std",
                "floor": 0.9, "verdict": "MISSED FLOOR",
            })
        };
        let rows = [row("map", 2.0), row("log", 0.5)];
        let (summary, all) = (summary(&rows), sections(&rows, Reader::User));
        assert!(summary.contains("**1.00x**") && summary.contains("| 0.50x std: log "));
        assert!(all.contains("0.50x") && !all.contains("Floor") && !all.contains("missed"));
        assert!(sections(&rows, Reader::Developer).contains("0.50x, missed"));
    }

    #[test]
    fn mean_is_geometric_and_a_great_win_counts_as_double() {
        assert!((mean([0.5, 100.0].into_iter()).unwrap() - 1.0).abs() < 1e-9);
        assert_eq!(mean([].into_iter()), None);
    }
}
