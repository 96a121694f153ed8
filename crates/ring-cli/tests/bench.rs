//! `bench` and `bench compare`.

mod common;

use common::Sandbox;
use serde_json::{Value, json};

#[test]
fn a_bench_run_is_saved_compared_and_drawn() {
    let (sandbox, small) = (
        Sandbox::new(),
        "bench --codes 4+2 --sizes 1200,4K --backend portable --lanes 8,32 --threads 2 --rounds 1 --no-score",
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
    assert_eq!(sandbox.run(0, &format!("{small} --compare v1.json")).out.matches("×]").count(), 16);
}

#[test]
fn bench_refuses_bad_choices_at_once() {
    let sandbox = Sandbox::new();
    sandbox.write("future.json", r#"{ "version": 2 }"#);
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
