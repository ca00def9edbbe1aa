//! The cost of a plain walk.

use std::fmt::Write;
use std::process::Command;

use wos::Query;
use wos::internal::Reference;

use crate::scenes::{load, plain, seconds_per_walk};
use crate::{Outcome, medians, timed, times};

pub fn against_the_reference() -> Outcome<Vec<String>> {
    let mut lines = vec!["Scene | Steps a walk | Walks a second | Scalar reference | Ratio".to_string()];
    for name in ["spot", "poisson2d", "knot", "poisson2d, insulated rim", "knot, mostly insulated", "heat-sink"] {
        let (scene, query) = load(name, 48)?;
        let reference = Reference::new(&scene)?;
        wos::solve(&scene, &query, &plain().time(0.6))?;
        let [steps, fast, slow, ratio] = medians(3, |seed| {
            let field = wos::solve(&scene, &query, &plain().time(0.6).threads(1).seed(seed))?;
            let (summary, fast) = (field.summary(), seconds_per_walk(&field));
            let walks = (summary.walks / summary.inside as u64 / 16).max(2);
            let mut inside = (0..query.count()).filter(|&point| field.walks()[point] > 0);
            let (_, seconds) = timed(|| {
                Ok(inside
                    .try_for_each(|point| reference.estimate(query.point(point), walks, point as u64).map(drop))?)
            })?;
            let slow = seconds / (walks as f64 * summary.inside as f64);
            Ok([summary.steps as f64 / summary.walks as f64, 1.0 / fast, 1.0 / slow, slow / fast])
        })?;
        lines.push(format!("{name} | {steps:.0} | {:.0}k | {:.1}k | {}", fast / 1e3, slow / 1e3, times(ratio)));
    }
    Ok(lines)
}

pub fn threads_and_small_jobs() -> Outcome<Vec<String>> {
    let (scene, query) = load("spot", 128)?;
    let [scaling] = medians(5, |_| {
        let [one, two] = [1, 2].map(|threads| wos::solve(&scene, &query, &plain().walks(1024).threads(threads)));
        let (one, two) = (one?, two?);
        assert!(one.u().iter().zip(two.u()).all(|(a, b)| a.to_bits() == b.to_bits()), "threads changed the numbers");
        Ok([seconds_per_walk(&one) / seconds_per_walk(&two)])
    })?;
    let point = [0.0, 0.0, 0.5];
    let [small] = medians(9, |seed| {
        let (_, fast) = timed(|| {
            Ok(wos::solve(&load("spot", 1)?.0, &Query::points(&[point])?, &plain().walks(1000).threads(1).seed(seed))?)
        })?;
        let (_, slow) = timed(|| Ok(Reference::new(&load("spot", 1)?.0)?.estimate(point, 1000, seed)?))?;
        Ok([slow / fast])
    })?;
    Ok(vec![
        "On Spot | Speed".into(),
        format!("Two threads over one, with the same numbers | {}", times(scaling)),
        format!("One point and 1,000 walks with loading and set-up, over the scalar reference | {}", times(small)),
    ])
}

/// An OBJ's triangles, each cut into `cuts²`.
fn subdivided(obj: &str, cuts: usize) -> Outcome<String> {
    let rows = |keyword: &'static str| {
        obj.lines().filter_map(move |line| line.strip_prefix(keyword)).map(str::split_whitespace)
    };
    let vertices: Vec<Vec<f64>> = rows("v ").map(|words| words.map(str::parse).collect()).collect::<Result<_, _>>()?;
    let (mut text, mut numbers) = (String::new(), std::collections::HashMap::new());
    for words in rows("f ") {
        let corners: Vec<usize> =
            words.map(|word| word.split('/').next().unwrap_or("").parse()).collect::<Result<_, _>>()?;
        for (i, j) in (0..cuts).flat_map(|i| (0..cuts - i).map(move |j| (i, j))) {
            let triangles = [[(i, j), (i + 1, j), (i, j + 1)], [(i + 1, j), (i + 1, j + 1), (i, j + 1)]];
            for triangle in &triangles[..if i + j + 1 < cuts { 2 } else { 1 }] {
                let [a, b, c] = triangle.map(|(i, j)| {
                    let mut key = [(corners[0], cuts - i - j), (corners[1], i), (corners[2], j)]
                        .map(|part| if part.1 == 0 { (1, 0) } else { part });
                    key.sort_unstable();
                    let next = numbers.len() + 1;
                    *numbers.entry(key).or_insert_with(|| {
                        let [x, y, z] = [0, 1, 2].map(|axis| {
                            key.iter().map(|&(corner, share)| vertices[corner - 1][axis] * share as f64).sum::<f64>()
                                / cuts as f64
                        });
                        text += &format!("v {x:.8} {y:.8} {z:.8}\n");
                        next
                    })
                });
                writeln!(text, "f {a} {b} {c}")?;
            }
        }
    }
    Ok(text)
}

/// Runs the command, and gives what it printed and its peak memory in megabytes, which Linux reports.
fn measured(folder: &std::path::Path, line: &str) -> Outcome<(serde_json::Value, f64)> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wos"));
    let mut child = command
        .args(line.split(' '))
        .args(["--json", "--quiet"])
        .current_dir(folder)
        .stdout(std::process::Stdio::piped())
        .spawn()?;
    let mut peak = f64::NAN;
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
        peak = kilobytes.map_or(peak, |kilobytes: f64| kilobytes / 1024.0);
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    Ok((serde_json::from_slice(&child.wait_with_output()?.stdout)?, peak))
}

pub fn large_meshes() -> Outcome<Vec<String>> {
    let folder = tempfile::tempdir()?;
    Command::new(env!("CARGO_BIN_EXE_wos")).args(["example", "spot"]).current_dir(&folder).output()?;
    let (path, cuts) = (folder.path().join("spot.obj"), [1, 5, 16]);
    let spot = std::fs::read_to_string(&path)?;
    for cuts in cuts {
        std::fs::write(folder.path().join(format!("{cuts}.obj")), subdivided(&spot, cuts)?)?;
    }
    let figures: [f64; 12] = medians(3, |_| {
        let mut rows = Vec::new();
        for cuts in cuts {
            std::fs::copy(folder.path().join(format!("{cuts}.obj")), &path)?;
            let (summary, memory) =
                measured(folder.path(), "solve --config spot.toml --res 128 --walks 1024 --method plain")?;
            let number = |value: &serde_json::Value| value.as_f64().unwrap_or(f64::NAN);
            let cost = number(&summary["seconds"]["solve"]) / number(&summary["walks"]);
            rows.extend([number(&summary["seconds"]["setup"]), memory, cost, cost / rows.get(2).unwrap_or(&cost)]);
        }
        Ok(std::array::from_fn(|at| rows[at]))
    })?;
    let row = |(cuts, row): (usize, &[f64])| {
        format!("{} | {:.1} s | {:.0} MB | {}", 5856 * cuts * cuts, row[0], row[1], times(row[3]))
    };
    Ok(["Triangles | Load and set-up | Peak memory | Cost of a walk".to_string()]
        .into_iter()
        .chain(cuts.into_iter().zip(figures.chunks(4)).map(row))
        .collect())
}
