//! Reduces a row's samples to its ratio, as text and as JSON.

#![forbid(unsafe_code)]

use serde_json::{Value, json};

use crate::row::{Aim, Case, Role, Row};
use crate::sample::{Sample, Unit, median};

/// Our ratio to one peer.
struct Comparison<'a> {
    peer: &'a Case,
    rounds: Vec<f64>,
    ratio: f64,
}

/// The comparison with the best peer, if the row ran both ours and a peer.
fn compare(row: &Row) -> Option<Comparison<'_>> {
    let ours = row.our_case()?;
    let peers = row.cases.iter().filter(|case| case.role == Role::Peer);
    let comparisons = peers.filter_map(|peer| {
        let pairs = peer.samples.iter().zip(&ours.samples);
        let rounds: Vec<f64> = pairs.map(|(peer, ours)| peer.cost / ours.cost).collect();
        let ratio = median(rounds.iter().copied())?;
        Some(Comparison {
            peer,
            rounds,
            ratio,
        })
    });
    comparisons.min_by(|a, b| a.ratio.total_cmp(&b.ratio))
}

/// The median of each figure over the rounds.
fn typical(case: &Case) -> Sample {
    let of = |figure: fn(&Sample) -> Option<f64>| median(case.samples.iter().filter_map(figure));
    Sample {
        unit: case.samples[0].unit,
        cost: of(|s| Some(s.cost)).expect("a case that ran has samples"),
        cpu: of(|s| s.cpu),
        shares: of(|s| Some(s.shares?.0)).zip(of(|s| Some(s.shares?.1))),
        write_wait: of(|s| s.write_wait),
    }
}

/// Prints a row that has run, and returns its record for the suite's JSON file.
pub(crate) fn publish(row: &Row) -> Value {
    let cases: Vec<Value> = row.cases.iter().map(publish_case).collect();
    let mut record = json!({ "name": row.name, "floor": row.floor, "cases": cases });
    record["program"] = json!(row.program);
    record["ours"] = json!(row.our_case().map(|ours| &ours.name));
    let Some(best) = compare(row) else {
        println!();
        return record;
    };

    let low = best.rounds.iter().copied().fold(f64::INFINITY, f64::min);
    let high = best.rounds.iter().copied().fold(0.0, f64::max);
    let (ratio, peer) = (best.ratio, &best.peer.name);
    print!("  => {ratio:.2}x {peer} (rounds {low:.2} to {high:.2})");
    if let Some(floor) = row.floor {
        print!(", floor {floor}x");
    }
    let aim = row.aim.map(|aim| match aim {
        Aim::Ratio(aim) => (format!("{aim}x"), ratio >= aim),
        Aim::Under(time) => {
            let cost = row.our_case().map(|ours| typical(ours).cost);
            (format!("{time:?}"), cost <= Some(time.as_nanos() as f64))
        }
    });
    if let Some((text, _)) = &aim {
        print!(", aim {text}");
        record["aim"] = json!(text);
    }
    let verdict = match (row.floor, aim) {
        (Some(floor), _) if ratio < floor || ratio.is_nan() => "MISSED FLOOR",
        (_, Some((_, true))) => "aim met",
        (Some(_), _) => "floor met",
        (None, _) => "reported",
    };
    println!(": {verdict}\n");

    record["ratio"] = json!(ratio);
    record["round_ratios"] = json!(best.rounds);
    record["best_peer"] = json!(peer);
    record["verdict"] = json!(verdict);
    record
}

fn publish_case(case: &Case) -> Value {
    let sample = typical(case);
    let (unit, value) = match sample.unit {
        Unit::Throughput => ("ns/op", format!("{} M/s", figure(1e3 / sample.cost))),
        Unit::Nanos => ("ns", time(sample.cost)),
        Unit::Bytes => ("B", format!("{} B", figure(sample.cost))),
        Unit::Factor => ("x", format!("{} to 1", figure(sample.cost))),
    };
    let write_wait = sample.write_wait.map(time);
    let cpu = sample.cpu.map(time);
    let percent = |(min, max): (f64, f64)| format!("{:.1}-{:.1}%", min * 100.0, max * 100.0);
    let shares = sample.shares.map(percent);

    print!("  {:<20}{value:>12}", case.name);
    if let Some(cpu) = &cpu {
        print!("   CPU/op {cpu:>8}");
    }
    if let Some(shares) = &shares {
        print!("   shares {shares}");
    }
    if let Some(wait) = &write_wait {
        print!("   writer waits {wait}");
    }
    println!();

    json!({
        "name": case.name,
        "unit": unit,
        "cost": sample.cost,
        "round_costs": case.samples.iter().map(|sample| sample.cost).collect::<Vec<_>>(),
        "cpu_ns_per_op": sample.cpu,
        "min_max_share": sample.shares,
        "write_wait_ns_p90": sample.write_wait,
        "text": { "value": value, "cpu": cpu, "shares": shares, "write_wait": write_wait },
    })
}

fn time(nanos: f64) -> String {
    match nanos {
        ..1e3 => format!("{} ns", figure(nanos)),
        1e3..1e6 => format!("{} us", figure(nanos / 1e3)),
        _ => format!("{} ms", figure(nanos / 1e6)),
    }
}

/// Three significant digits.
fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(floor: f64, cases: &[(Role, [f64; 3])]) -> Value {
        let mut row = Row::new("row".to_owned());
        row.floor(floor).aim(3.0);
        for (index, &(role, costs)) in cases.iter().enumerate() {
            row.cases.push(Case {
                name: index.to_string(),
                role,
                workload: Box::new(|_| unreachable!()),
                samples: costs.map(|cost| Sample::new(Unit::Nanos, cost)).into(),
            });
        }
        publish(&row)
    }

    #[test]
    fn ratio_is_the_median_of_paired_rounds_against_the_best_peer() {
        let cases = [
            (Role::Peer, [9.0, 90.0, 900.0]),
            (Role::Ours, [1.0, 10.0, 100.0]),
            (Role::Peer, [2.0, 50.0, 150.0]),
            (Role::Aside, [0.1, 0.1, 0.1]),
        ];
        let record = measured(1.5, &cases);
        assert_eq!(record["ratio"], 2.0);
        assert_eq!(record["best_peer"], "2");
        assert_eq!(record["verdict"], "floor met");
    }

    #[test]
    fn verdict_follows_floor_and_aim() {
        let verdict = |peer| measured(2.0, &[(Role::Ours, [1.0; 3]), (Role::Peer, [peer; 3])]);
        assert_eq!(verdict(1.99)["verdict"], "MISSED FLOOR");
        assert_eq!(verdict(2.0)["verdict"], "floor met");
        assert_eq!(verdict(3.0)["verdict"], "aim met");
    }
}
