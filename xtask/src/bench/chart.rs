//! The chart: a bar for each ratio, on a logarithmic scale from 1x.

use serde_json::Value;

use crate::workspace::text;

const WIDTH: usize = 1000;
const TOP: usize = 78;
const LINE: usize = 22;
/// The plot's edges, and the powers of two that they stand for.
const LEFT: f64 = 500.0;
const RIGHT: f64 = 930.0;
const LOWEST: i32 = -2;
const HIGHEST: i32 = 4;

/// The chart brings its own background, since a page's theme need not be the one the viewer reports.
const STYLE: &str = "<style>
text { font: 12px sans-serif; fill: #1f2328 } .title { font-size: 15px; font-weight: bold }
.page { fill: #ffffff } .grid { fill: #d8dee4 } .par { fill: #6e7781 }
.bar { fill: #4c9be8 } .behind { fill: #f0883e }
@media (prefers-color-scheme: dark) {
text { fill: #e6edf3 } .page { fill: #0d1117 } .grid { fill: #30363d }
.bar { fill: #2f74c9 } .behind { fill: #c9621a }
}
</style>";

pub fn svg<'a>(rows: impl Iterator<Item = &'a Value>) -> String {
    let rated = rows.filter_map(|row| Some((row, row["ratio"].as_f64()?)));
    let rated: Vec<_> = rated.collect();
    let plot = rated.len() * LINE;
    let height = TOP + plot + 14;
    let mut parts = vec![
        format!(
            "<svg xmlns='http://www.w3.org/2000/svg' role='img' width='{WIDTH}' \
             height='{height}' viewBox='0 0 {WIDTH} {height}'>"
        ),
        "<title>Ratio to the best peer for each workload</title>".to_owned(),
        STYLE.to_owned(),
        rect("page", 0.0, 0, WIDTH as f64, height),
        "<text class='title' x='16' y='28'>Ratio to the best peer (right of 1x is better)</text>"
            .to_owned(),
    ];
    for power in LOWEST..=HIGHEST {
        let ratio = 2f64.powi(power);
        let class = if power == 0 { "par" } else { "grid" };
        parts.push(rect(class, x(ratio) - 0.5, TOP - 6, 1.0, plot + 6));
        parts.push(label(x(ratio), TOP - 12, "middle", &format!("{ratio}x")));
    }
    for (index, (row, ratio)) in rated.into_iter().enumerate() {
        let y = TOP + index * LINE;
        let (from, to) = (x(ratio.min(1.0)), x(ratio.max(1.0)));
        let class = if ratio < 1.0 { "behind" } else { "bar" };
        parts.push(label(LEFT - 12.0, y + 15, "end", text(&row["name"])));
        parts.push(rect(class, from, y + 5, (to - from).max(1.0), 12));
        parts.push(label(RIGHT + 56.0, y + 15, "end", &format!("{ratio:.2}x")));
    }
    parts.join("\n") + "\n</svg>\n"
}

/// Where a ratio lies. One beyond the scale stops at the edge, and its label tells the rest.
fn x(ratio: f64) -> f64 {
    let along = (ratio.log2() - f64::from(LOWEST)) / f64::from(HIGHEST - LOWEST);
    LEFT + along.clamp(0.0, 1.0) * (RIGHT - LEFT)
}

fn rect(class: &str, x: f64, y: usize, width: f64, height: usize) -> String {
    format!("<rect class='{class}' x='{x:.1}' y='{y}' width='{width:.1}' height='{height}'/>")
}

fn label(x: f64, y: usize, anchor: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x:.1}' y='{y}' text-anchor='{anchor}'>{words}</text>")
}
