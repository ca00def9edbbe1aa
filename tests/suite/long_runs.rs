//! Interrupted, extended and sharded runs end with the numbers of an unbroken one.

use std::process::{Child, Stdio};
use std::time::Duration;

use crate::common::*;

const SOLVE: &str = "solve --config scene --res 12 --method neural --sampler sobol";

fn folder() -> Folder {
    Folder::with_scene(&ell(), "[pde];source='x';[[boundary]];dirichlet='x*y';[train];walks=50000")
}

/// Starts a run that is far too long, and waits until it has saved.
fn start_endless(folder: &Folder, line: &str, file: &str) -> Child {
    let mut child = folder.command(line).stderr(Stdio::null()).spawn().unwrap();
    while !folder.path(file).exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

#[test]
fn a_killed_run_resumes() {
    let folder = folder();
    let mut child = start_endless(&folder, &format!("{SOLVE} --walks 30001 --state s.state --out a.csv"), "s.state");
    child.kill().unwrap();
    child.wait().unwrap();
    let saved = wos::State::load(folder.path("s.state")).unwrap().walks();
    assert!(saved > 0 && saved < 108 * 30_001 && !folder.path("a.csv").exists());
    assert!(folder.run(&format!("{SOLVE} --walks 30001 --state s.state --out a.csv"), 0).1.contains("resuming"));
    folder.run(&format!("{SOLVE} --walks 30001 --out b.csv"), 0);
    assert_eq!(folder.read("a.csv"), folder.read("b.csv"));
}

#[test]
fn more_walks_extend_a_run() {
    let folder = folder();
    for walks in [100, 2501, 2501, 7003] {
        folder.run(&format!("{SOLVE} --gradient --walks {walks} --state s.state --out a.csv"), 0);
    }
    folder.run(&format!("{SOLVE} --gradient --walks 7003 --out b.csv"), 0);
    assert_eq!(folder.read("a.csv"), folder.read("b.csv"));
    folder.refuses(&format!("{SOLVE} --gradient --seed 1 --state s.state"), "another seed");
    folder.refuses(&format!("{SOLVE} --state s.state"), "different problem");
}

#[test]
fn three_shards_merge_to_the_unbroken_run() {
    let folder = folder();
    for shard in 0..3 {
        folder.run(&format!("{SOLVE} --walks 3000 --shard {shard}/3 --state {shard}.state"), 0);
    }
    let whole = folder.json(&format!("{SOLVE} --walks 3000 --state whole.state --out b.csv"));
    assert!(folder.run("merge 2.state 0.state --out part.state", 0).1.contains("1/3 is not"));
    let merged = folder.json("merge part.state 1.state 0.state --out a.csv");
    assert_eq!((folder.read("a.csv"), &merged["steps"]), (folder.read("b.csv"), &whole["steps"]));
    folder.refuses("merge 0.state whole.state --out c.csv", "overlap");
    folder.run(&format!("{SOLVE} --walks 3000 --seed 1 --state other.state"), 0);
    assert_eq!(folder.json("merge whole.state other.state")["walks"], 2 * 108 * 3000);
    folder.write("scene.toml", folder.read("scene.toml").replace("x*y", "x"));
    folder.run(&format!("{SOLVE} --walks 8 --shard 1/3 --state foreign.state"), 0);
    folder
        .refuses("merge 0.state foreign.state --out c.csv", "foreign.state: this state belongs to a different problem");
}

#[test]
fn a_run_that_is_stopped_in_training_saves_no_state() {
    let (folder, monitor) = (folder(), wos::Monitor::default());
    monitor.stop();
    let options = plain(4096).method(wos::Method::Neural).state(folder.path("s.state")).monitor(monitor);
    assert_eq!(solve(&folder.scene(), &[[0.5, 0.5, 0.0]], &options).walks(), [0]);
    assert!(!folder.path("s.state").exists());
}

#[cfg(unix)]
fn interrupt(mut child: Child) {
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_valid_output_and_a_checkpoint() {
    let folder = folder();
    interrupt(start_endless(&folder, &format!("{SOLVE} --walks 1e9 --state s.state --out a.csv"), "s.state"));
    assert!(folder.read("a.csv").lines().count() == 145 && folder.json("merge s.state")["walks"].as_u64().unwrap() > 0);
    let child = start_endless(&folder, "train --config scene --time 1000", "checkpoints");
    std::thread::sleep(Duration::from_secs(2));
    interrupt(child);
    assert!(wos::Control::load(folder.path("checkpoints/scene.safetensors")).unwrap().variance_cut() > 1.0);
}

#[cfg(unix)]
#[test]
fn a_disk_that_fills_loses_nothing() {
    let folder = folder();
    folder.run(&format!("{SOLVE} --walks 2048 --state s.state --out a.csv"), 0);
    let before = [folder.read("s.state"), folder.read("a.csv")];
    let limited = format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" {SOLVE} --walks 4096 --state s.state --out a.csv");
    let output = std::process::Command::new("sh")
        .args(["-c", &limited, env!("CARGO_BIN_EXE_wos")])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert_eq!((output.status.code(), [folder.read("s.state"), folder.read("a.csv")]), (Some(1), before));
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 4);
    assert_eq!(folder.json(&format!("{SOLVE} --walks 4096 --state s.state"))["walks"], 108 * 4096);
}
