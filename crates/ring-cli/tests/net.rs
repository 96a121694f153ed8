//! The `net` command, end to end.

mod common;

use common::Sandbox;

fn with_example(name: &str, edit: impl FnOnce(String) -> String) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("n.toml", edit(sandbox.run(0, &format!("net example {name}")).out));
    sandbox
}

#[test]
fn files_cross_the_papers_network() {
    let sandbox = with_example("paper", |text| text);
    let check = sandbox.run(0, "net check n.toml").out;
    assert!(
        check.contains("sink 15 decodes c with 1 spare bit\n") && check.ends_with("at rate 7/8\n"),
        "{check}"
    );

    let [a, b, c] = [("a", 100_000), ("b", 0), ("c", 31_001)]
        .map(|(name, len)| sandbox.random_file(name, len, len as u64));
    sandbox.run(0, "net run n.toml a b c -o got");
    assert!(
        ["12.c", "13.b", "14.a", "15.c"].map(|name| sandbox.read(format!("got/{name}")))
            == [&c[..], &b, &a, &c]
    );
    assert!(sandbox.run(2, "net run n.toml a b c -o got").err.contains("--force"));
    assert!(
        sandbox
            .run(2, "net run n.toml a b -o other")
            .err
            .contains("each of the streams a, b, c, got 2")
    );
    assert_eq!(sandbox.run(0, "net draw n.toml").out.matches(" -> ").count(), 22);
}

#[test]
fn check_says_why_not() {
    let check = |name, right: &str, wrong: &str, status| {
        let ran =
            with_example(name, |text| text.replace(right, wrong)).run(status, "net check n.toml");
        ran.out + &ran.err
    };
    assert!(check("combination", "prime = 5", "prime = 3", 3).contains("p = 3 is too small"));
    assert!(
        check("butterfly", r#"{ from = "left", to = "west" },"#, "", 3)
            .contains("the cut is join -> fork")
    );
    assert!(check("paper", "bits = 8", "bits = 1", 3).contains("sink 15 cannot decode c"));
    assert!(check("paper", "bits = 8", "bits = 0", 2).contains("n.toml: line 3: "));
}

#[test]
fn other_encodings_read_alike_or_are_named() {
    let sandbox = with_example("butterfly", |text| text.replace("left", "süd"));
    let (text, clean) = (
        String::from_utf8(sandbox.read("n.toml")).unwrap(),
        sandbox.run(0, "net check n.toml").out,
    );
    sandbox.write(
        "n.toml",
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    assert_eq!(sandbox.run(0, "net check n.toml").out, clean);
    sandbox.write("n.toml", text.chars().map(|c| c as u8).collect::<Vec<_>>());
    assert!(sandbox.run(2, "net check n.toml").err.contains("line 5: this is not UTF-8"));
}
