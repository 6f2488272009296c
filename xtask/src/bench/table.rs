//! The table of ratios, in Markdown that also lines up in a terminal.

use serde_json::Value;

use super::missed_floor;
use crate::workspace::{list, text};

const HEADINGS: [&str; 9] = [
    "Workload",
    "Ours",
    "Best peer",
    "Ratio",
    "Floor",
    "Aim",
    "Result",
    "CPU/op: ours, peer",
    "Thread shares: ours, peer",
];

pub fn markdown(rows: &[Value]) -> String {
    let mut lines = vec![HEADINGS.map(String::from)];
    lines.extend(rows.iter().map(cells));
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
    let emphasis = if missed_floor(row) { "**" } else { "" };
    [
        text(&row["name"]).to_owned(),
        value("ours"),
        value("best_peer"),
        (row["ratio"].as_f64()).map_or(String::new(), |ratio| format!("{ratio:.2}x")),
        (row["floor"].as_f64()).map_or(String::new(), |floor| format!("{floor}x")),
        text(&row["aim"]).to_owned(),
        format!("{emphasis}{}{emphasis}", text(&row["verdict"])),
        both("cpu"),
        both("shares"),
    ]
}
