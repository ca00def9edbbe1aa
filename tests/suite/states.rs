//! More work, a resume or a merge never makes a result worse, and no work is lost without a word.

use serde_json::Value;

use crate::boxes::*;
use crate::common::*;
use crate::long_runs::start_endless;

const TOTALS: &str = "totals --config scene.toml --galerkin off --relative-error 0.02";

/// A unit flow, from one end of a square to the other.
fn bar() -> Folder {
    Folder::with_scene(&square(), &ENDS.replace("1.999", "0.999"))
}

fn flow_and_bar(totals: &Value) -> [f64; 2] {
    ["flow", "flow_stderr"].map(|key| totals["boundaries"][1][key].as_f64().unwrap())
}

#[test]
fn a_short_run_does_not_spoil_a_long_one() {
    let folder = Folder::empty();
    let bar_of = |line: &str| {
        let found = folder.json(line);
        found["stderr"][0][0].as_f64().unwrap() / found["matrix"][0][0].as_f64().unwrap()
    };
    let run = |rest: &str| bar_of(&format!("capacitance --config capacitor {rest}"));
    let good = run("--state a --relative-error 5e-5");
    let rough = run("--state b --relative-error 0.01 --fit off --seed 1");
    assert!(good < 6e-5 && rough > 1e-3, "{good} {rough}");
    for rest in ["--state a --time 0.3", "--state a --time 0.2 --fit off", "--state a --time 0.1 --seed 2"] {
        assert!(run(rest) < 1.2 * good && bar_of("merge a") < 1.2 * good, "{rest}");
    }
    assert!(bar_of("merge b a") < 1.2 * good);
}

#[test]
fn a_noisy_solve_does_not_spoil_a_quiet_one() {
    let folder = Folder::with_scene(&ell(), "[[boundary]];dirichlet='exp(x)*sin(y)'");
    let solve = "solve --config scene.toml --res 8 --method plain --walks 512 --epsilon 1e-5";
    let quiet = folder.json(&format!("{solve} --fit on --state a"))["mse"].as_f64().unwrap();
    let noisy = folder.json(&format!("{solve} --seed 1 --state b"))["mse"].as_f64().unwrap();
    assert!(noisy > 1e3 * quiet);
    assert!(folder.json("merge b a")["mse"].as_f64().unwrap() <= 1.001 * quiet);
}

#[test]
fn totals_of_unlike_shells_are_refused() {
    let folder = bar();
    folder.run(&format!("{TOTALS} --epsilon 0.01 --state a"), 0);
    folder.run(&format!("{TOTALS} --epsilon 0.001 --seed 1 --state b"), 0);
    folder.refuses("merge a b", "another epsilon");
    folder.refuses(&format!("{TOTALS} --epsilon 0.001 --state a"), "another epsilon");
}

#[test]
fn released_totals_have_no_shell_and_merge_with_any() {
    let folder = Folder::empty();
    let [scene, released] = ["v1.toml", "v1-totals.state"].map(fixture);
    let line =
        format!("totals --config {scene} --galerkin off --relative-error 0.05 --epsilon 1e-3 --seed 77 --state a");
    let walks = |line: &str| folder.json(line)["walks"].as_u64().unwrap();
    assert_eq!(walks(&line) + walks(&format!("merge {released}")), walks(&format!("merge {released} a")));
}

#[test]
fn a_repeated_shard_of_totals_counts_once_and_a_missing_one_draws_a_warning() {
    let folder = bar();
    (0..3).for_each(|index| drop(folder.run(&format!("{TOTALS} --shard {index}/3 --state {index}"), 0)));
    let whole = folder.json("merge 0 1 2 --out all.state");
    for line in ["merge 0 1 2 1", "merge all.state 2", "merge 2 all.state"] {
        let [[own, own_bar], [flow, bar]] = [&folder.json(line), &whole].map(flow_and_bar);
        assert!(
            (own - flow).abs() < 1e-12 && (own_bar - bar).abs() < 1e-12 && folder.json(line)["walks"] == whole["walks"],
            "{line}"
        );
    }
    assert!(folder.run("merge 0 2", 0).1.contains("only 2 of 3 shards are here (1/3 is not)"));
    assert!(!folder.run("merge 0 1 2", 0).1.contains("shards are here"));
}

#[test]
fn a_second_run_on_one_file_is_refused() {
    let lines = [
        ("solve --config scene.toml --res 4 --method plain --time 100 --state s", "s"),
        ("totals --config scene.toml --method plain --time 100 --state s", "s"),
        ("capacitance --config scene.toml --method plain --time 100 --state s", "s"),
        ("train --config scene.toml --fit off --time 100 --out s.safetensors", "s.safetensors"),
    ];
    for (line, file) in lines {
        let folder = bar();
        let short = line.replace("--time 100", "--time 0.1");
        let mut first = start_endless(&folder, line, file);
        let second = folder.command(&short).output().unwrap();
        first.kill().unwrap();
        first.wait().unwrap();
        assert!(
            second.status.code() == Some(2)
                && String::from_utf8_lossy(&second.stderr).contains("another run is saving"),
            "{line}"
        );
        // The lock dies with its run.
        folder.run(&short, 0);
    }
}

/// With an hour to spend, only a check at the start ends these.
#[test]
fn a_state_that_cannot_be_saved_is_found_before_the_work() {
    let folder = bar();
    for command in ["solve", "totals", "capacitance"] {
        let line = format!("{command} --config scene.toml --time 3600");
        folder.refuses(&format!("{line} --state missing/s"), "cannot write");
        #[cfg(unix)]
        {
            let full_disk = format!("trap '' XFSZ; ulimit -f 0; exec \"$0\" {line} --state s");
            let mut shell = std::process::Command::new("sh");
            let ended = shell
                .args(["-c", &full_disk, env!("CARGO_BIN_EXE_wos")])
                .current_dir(folder.path(""))
                .output()
                .unwrap();
            assert!(
                ended.status.code() == Some(1) && String::from_utf8_lossy(&ended.stderr).contains("cannot write s"),
                "{ended:?}"
            );
        }
    }
}

#[test]
fn shards_follow_one_plan_and_give_the_numbers_of_an_unbroken_run() {
    let folder = Folder::with_scene(&ell(), "[pde];source='x';[[boundary]];dirichlet='x*y';[train];walks=50000");
    let solve = "solve --config scene.toml --res 8 --method neural --walks 300";
    for index in 0..2 {
        let messages = folder.run(&format!("{solve} --plan plan --shard {index}/2 --state {index}"), 0).1;
        assert!(
            messages.contains("following the plan") && messages.contains("trained for") == (index == 0),
            "{messages}"
        );
    }
    folder.run("merge 0 1 --out a.csv", 0);
    folder.run(&format!("{solve} --out b.csv"), 0);
    assert_eq!(folder.read("a.csv"), folder.read("b.csv"));
    folder.refuses(&format!("{} --plan plan", solve.replace("--res 8", "--res 9")), "another set of points");

    let folder = bar();
    for index in 0..2 {
        let messages = folder.run(&format!("{TOTALS} --fit on --plan plan --shard {index}/2 --state {index}"), 0).1;
        assert_eq!(messages.contains("a fit of"), index == 0, "{messages}");
    }
    let [flow, bar] = flow_and_bar(&folder.json("merge 0 1"));
    assert!(agrees(&[flow], &[bar], &[1.0], 0.0) && bar < 0.02);
}

#[test]
fn json_alone_holds_the_values_of_listed_points() {
    let folder = Folder::with_scene(&square(), "[[boundary]];dirichlet='x + 2*y'");
    folder.write("p.csv", "0.5,0.25\n7,7\n");
    let printed = folder.json("solve --config scene.toml --points p.csv --gradient --walks 4000");
    let number = |pointer: &str| printed.pointer(pointer).unwrap().as_f64().unwrap();
    let found = ["/u/0", "/gradient/0/1"].map(number);
    assert!(
        agrees(&found, &["/stderr/0", "/gradient_stderr/0/1"].map(number), &[1.0, 2.0], 0.0)
            && printed["u"][1].is_null()
    );
    assert!(folder.run("solve --config scene.toml --res 4 --json", 0).1.contains("give `--out FILE`"));
}
