//! The tables of ratios, in Markdown that also lines up in a terminal.

use serde_json::Value;

use super::{is_program, missed_floor};
use crate::workspace::{list, text};

const HEADINGS: [&str; 7] = [
    "Workload",
    "Ours",
    "Best peer",
    "Ratio",
    "Floor",
    "Aim",
    "CPU/op: ours, peer",
];

/// No row counts for more than this in the mean, so that one great win cannot hide many losses.
const MOST_CREDIT: f64 = 2.0;
const MEAN_FLOOR: f64 = 1.0;

/// The rows that are shaped like programs with their mean, and then the others.
pub fn sections(rows: &[Value]) -> String {
    let (programs, others): (Vec<_>, Vec<_>) = rows.iter().partition(|row| is_program(row));
    let mut sections = Vec::new();
    if let Some(mean) = mean(programs.iter().filter_map(|row| row["ratio"].as_f64())) {
        sections.push(format!(
            "### Workloads shaped like programs\n\n\
             The geometric mean of these {} rows, each counted as at most {MOST_CREDIT}x, is \
             **{mean:.2}x**. Its floor is {MEAN_FLOOR}x.\n\n{}",
            programs.len(),
            markdown(&programs),
        ));
    }
    if !others.is_empty() {
        sections.push(format!("### Other workloads\n\n{}", markdown(&others)));
    }
    sections.join("\n")
}

fn mean(ratios: impl Iterator<Item = f64>) -> Option<f64> {
    let logs: Vec<f64> = ratios.map(|ratio| ratio.min(MOST_CREDIT).ln()).collect();
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

fn markdown(rows: &[&Value]) -> String {
    let mut lines = vec![HEADINGS.map(String::from)];
    lines.extend(rows.iter().copied().map(cells));
    let widths: [usize; HEADINGS.len()] = std::array::from_fn(|column| {
        let lengths = lines.iter().map(|line| line[column].chars().count());
        lengths.max().unwrap_or_default()
    });
    lines.insert(1, widths.map(|width| "-".repeat(width)));

    let mut table = String::new();
    for line in lines {
        for (cell, width) in line.iter().zip(widths) {
            table += &format!("| {cell:width$} ");
        }
        table += "|\n";
    }
    table
}

fn cells(row: &Value) -> [String; HEADINGS.len()] {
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
    let ratio = |ratio| match missed_floor(row) {
        true => format!("**{ratio:.2}x, missed**"),
        false => format!("{ratio:.2}x"),
    };
    [
        text(&row["name"]).to_owned(),
        value("ours"),
        value("best_peer"),
        (row["ratio"].as_f64()).map_or(String::new(), ratio),
        (row["floor"].as_f64()).map_or(String::new(), |floor| format!("{floor}x")),
        text(&row["aim"]).to_owned(),
        both("cpu"),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mean_is_geometric_and_a_great_win_counts_as_double() {
        assert!((mean([0.5, 100.0].into_iter()).unwrap() - 1.0).abs() < 1e-9);
        assert_eq!(mean([].into_iter()), None);
    }
}
