//! Making one result of several runs.

use serde_json::Value;

/// For each row of the first run, its record from the run in which its ratio was the median.
pub fn medians(runs: &[Vec<Value>]) -> Vec<Value> {
    let median = |row: &Value| {
        let all = runs.iter().flatten();
        let mut records: Vec<_> = all.filter(|other| other["name"] == row["name"]).collect();
        let ratio = |record: &Value| record["ratio"].as_f64().unwrap_or_default();
        records.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
        records[(records.len() - 1) / 2].clone()
    };
    runs.iter().take(1).flatten().map(median).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_row_comes_from_its_own_median_run() {
        let row = |name, ratio: f64| json!({ "name": name, "ratio": ratio });
        let runs = [
            vec![row("a", 3.0), row("b", 2.0), row("once", 9.0)],
            vec![row("a", 1.0), row("b", 1.0)],
            vec![row("a", 1.5), row("b", 4.0)],
        ];
        assert_eq!(
            medians(&runs),
            [row("a", 1.5), row("b", 2.0), row("once", 9.0)]
        );
    }
}
