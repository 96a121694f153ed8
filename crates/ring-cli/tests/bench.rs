//! `bench` and `bench compare`.

mod common;

use common::Sandbox;
use serde_json::{Value, json};

#[test]
fn a_bench_run_is_saved_compared_and_drawn() {
    let (sandbox, small) = (
        Sandbox::new(),
        "bench --codes 4+2 --sizes 1200,4K --backend portable --lanes 8,32 --threads 1 --rounds 1 --no-score",
    );
    let saved = sandbox.run(0, &format!("{small} --json"));
    let run = saved.json();
    assert_eq!(run["version"], 1);
    assert_eq!(
        ["measurements", "scaling"].map(|list| run[list].as_array().unwrap().len()),
        [12, 4]
    );

    sandbox.write("saved.json", saved.out);
    let table = sandbox.run(0, &format!("{small} --compare saved.json --plot speed.svg")).out;
    assert_eq!(table.matches("×]").count(), 16, "{table}");
    assert!(String::from_utf8(sandbox.read("speed.svg")).unwrap().contains("portable, saved"));

    sandbox.write("v1.json", include_bytes!("fixtures/bench-v1.json"));
    assert!(sandbox.run(0, &format!("{small} --compare v1.json")).out.matches("×]").count() >= 12);
}

#[test]
fn bench_refuses_bad_choices_at_once() {
    let sandbox = Sandbox::new();
    sandbox.write("future.json", r#"{ "version": 2 }"#);
    std::fs::create_dir(sandbox.path("empty")).unwrap();
    sandbox.write("other.json", "[1, 2]");
    let cases = [
        ("--codes 10", "expected K+R"),
        ("--codes 0+4", "at least 1 data"),
        ("--sizes 0", "out of range"),
        ("--sizes 1T", "out of range"),
        ("--lanes 7", "8, 16, 32 or 64"),
        ("--backend avx2,neon", "this CPU cannot run"),
        ("--compare future.json", "version 2"),
        ("--compare other.json", "not a saved benchmark run"),
        ("--plot other.json", "--force"),
        ("--json --csv", "cannot be used with"),
        ("compare", "required"),
        ("compare other.json", "other.json: not a saved benchmark run"),
        ("compare empty", "holds no .json file"),
    ];
    for (flags, cause) in cases {
        let message = sandbox.run(2, &format!("bench {flags}")).err;
        assert!(message.contains(cause), "{flags}: {message}");
    }
}

#[test]
fn bench_lists_steps_and_their_kernels() {
    let text = Sandbox::new().run(0, "bench --steps --codes 4+2 --backend portable").out;
    assert!(
        text.contains("4+2 encode on portable u8\nv0, v1 = power sums of 4 inputs\n    sweep p=5"),
        "{text}"
    );
    assert!(
        text.contains("4+2 rebuild on portable u8\n") && text.contains("    divide "),
        "{text}"
    );
}

#[test]
fn a_run_has_a_score_and_never_scales_past_its_cpus() {
    let flags = "--sizes 4K --backend portable --lanes 8 --threads 1,1024 --rounds 1";
    let run = Sandbox::new().run(0, &format!("bench {flags} --label -mine --json")).json();
    let (score, number) = (&run["score"], |value: &Value| value.as_f64().unwrap());
    let product: f64 =
        ["cache", "memory", "all_cores"].iter().map(|it| number(&score[it]["median"])).product();
    assert!((number(&score["overall"]["median"]) / product.cbrt() - 1.0).abs() < 1e-9);

    // This is workload 1. Changing it needs a new number.
    let tasks: Vec<_> = score["tasks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| json!([it["shard_bytes"], it["lost"]]))
        .collect();
    let storage =
        |size: usize| [json!([size, []]), json!([size, [3]]), json!([size, [0, 2, 5, 7]])];
    let cached = [&storage(7680)[..], &[json!([1400, []]), json!([1400, [1, 6]])]].concat();
    assert_eq!(
        (&score["workload"], tasks),
        (&json!(1), [&cached[..], &storage(19_200_000), &cached].concat())
    );

    assert!(run["scaling"].as_array().unwrap().iter().all(|point| point["threads"] == 1));
    assert!(run["skipped"][0].as_str().unwrap().starts_with("1024 threads: only"));
    assert!(run["contended"].is_boolean() && run["label"] == "-mine");
    assert!(run["compiler"].as_str().unwrap().starts_with("rustc 1."));
    assert!(run["date"].as_str().unwrap().ends_with('Z'));
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_that_shares_its_cpu_says_so() {
    use std::process::Command;

    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let cpus = status.split("Cpus_allowed_list:").nth(1).unwrap().trim_start();
    let cpu = &cpus[..cpus.find([',', '-', '\n']).unwrap()];
    let pinned = |arguments: &[&str]| {
        let mut command = Command::new("taskset");
        command.args(["-c", cpu]).args(arguments);
        command
    };
    let mut rival = pinned(&["sh", "-c", "while :; do :; done"]).spawn().unwrap();
    let output =
        pinned(&[common::TOOL, "bench", "--no-score", "--sizes=4K", "--lanes=8", "--json"])
            .output();
    rival.kill().and_then(|()| rival.wait()).unwrap();
    let output = output.unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["contended"], true);
    assert!(String::from_utf8_lossy(&output.stderr).contains("did not have its CPUs"));
}

const SHIPPED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../benches/runs");

/// A run as this release saves it, with its speeds multiplied.
fn saved_run(factor: f64) -> Value {
    fn scale(value: &mut Value, factor: f64) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| scale(item, factor)),
            Value::Object(fields) if fields.contains_key("median") => {
                fields.values_mut().for_each(|it| *it = json!(it.as_f64().unwrap() * factor));
            }
            Value::Object(fields) => fields.values_mut().for_each(|it| scale(it, factor)),
            _ => {}
        }
    }
    let mut run =
        serde_json::from_slice(&std::fs::read(format!("{SHIPPED}/zen5-2cpu.json")).unwrap())
            .unwrap();
    scale(&mut run, factor);
    run["label"] = Value::Null;
    run
}

#[test]
fn saved_runs_are_ranked_old_ones_too() {
    let (sandbox, mut old) = (Sandbox::new(), saved_run(2.0));
    let first_fields = ["version", "ringcodec", "cpu", "measurements", "scaling", "skipped"];
    old.as_object_mut().unwrap().retain(|name, _| first_fields.contains(&name.as_str()));
    for (name, run) in [("slow", saved_run(1.0)), ("old", old), ("fast", saved_run(4.0))] {
        sandbox.write(format!("{name}.json"), run.to_string());
    }
    sandbox.write("narrow.json", include_bytes!("fixtures/bench-v1.json"));
    let ranked = |files: &str| {
        let ranking =
            sandbox.run(0, &format!("bench compare {files} --json --plot all.svg -f")).json();
        let overall = |place: &Value| place["figures"][0].as_f64().unwrap_or(0.0);
        let best = overall(&ranking["runs"][0]);
        let row = |it: &Value| {
            json!([it["rank"], it["run"]["label"], (100.0 * overall(it) / best).round() as u8])
        };
        json!([
            ranking["basis"],
            Value::from_iter(ranking["runs"].as_array().unwrap().iter().map(row))
        ])
    };
    assert_eq!(
        ranked("slow.json fast.json"),
        json!(["score", [[1, "fast", 100], [2, "slow", 25]]])
    );
    assert_eq!(ranked("narrow.json"), json!(["shared_measurements", [[1, "narrow", 100]]]));
    let all = json!([[1, "fast", 100], [2, "old", 50], [3, "slow", 25], [null, "narrow", 0]]);
    assert_eq!(ranked("."), json!(["shared_measurements", all]));
    let picture = String::from_utf8(sandbox.read("all.svg")).unwrap();
    assert!(["\nold\n", "\nL3\n", "threads together"].iter().all(|text| picture.contains(text)));

    let shipped = std::process::Command::new(common::TOOL)
        .args(["bench", "compare", "--csv", SHIPPED])
        .output();
    let rows = String::from_utf8(shipped.unwrap().stdout).unwrap();
    assert_eq!(rows.matches(",\"score\",").count(), std::fs::read_dir(SHIPPED).unwrap().count());
}

#[test]
fn a_label_stays_text() {
    let (sandbox, mut run) = (Sandbox::new(), saved_run(1.0));
    run["label"] = json!("=A1,\"x\" | <script>[a](http://b)*\n\u{1b}[2J");
    sandbox.write("a.json", run.to_string());
    let shown = |flags: &str| sandbox.run(0, &format!("bench compare a.json {flags}")).out;
    assert!(shown("--plot a.svg").contains(r#"=A1,"x" | <script>[a](http://b)*\n\u{1b}[2J"#));
    assert!(shown("--csv").contains(r#""'=A1,""x"" | <script>[a](http://b)*\n\u{1b}[2J","#));
    assert!(
        shown("--markdown")
            .contains(r#"| =A1,"x" \| \<script\>\[a\](http\://b)\*\\n\\u{1b}\[2J |"#)
    );
    let picture = String::from_utf8(sandbox.read("a.svg")).unwrap();
    assert!(picture.contains("&lt;script&gt;") && !picture.contains(['\u{1b}']));
}

#[test]
fn any_numbers_in_a_saved_run_can_be_drawn() {
    let sandbox = Sandbox::new();
    for (factor, size) in [(0.0, 1), (-1.0, 1), (1e300, 1), (1e-7, usize::MAX), (1.0, 0)] {
        let mut run = saved_run(factor);
        (run["cpu"]["threads"], run["cpu"]["cache_bytes"][0]) = (json!(size), json!(size));
        (run["sweep"][3]["working_set_bytes"], run["scaling"][0]["threads"]) =
            (json!(size), json!(size));
        sandbox.write("a.json", run.to_string());
        sandbox.run(0, "bench compare a.json a.json --plot a.svg -f");
        assert!(sandbox.read("a.svg").trim_ascii_end().ends_with(b"</svg>"));
    }
}
