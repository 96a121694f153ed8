//! The paper's network, the shipped files, and files with mistakes.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use ring_check::network::assert_delivers;
use ring_net::Backend;
use ring_net::network::examples::{BUTTERFLY, COMBINATION, PAPER};
use ring_net::network::{Network, Origin, Outcome, Solution};

fn solve(text: &str) -> Solution {
    Network::parse(text).unwrap().solve()
}

fn paper(bits: u32) -> Solution {
    solve(&PAPER.replace("bits = 8", &format!("bits = {bits}")))
}

fn outcomes(solution: &Solution) -> Vec<Outcome> {
    solution.demands().iter().map(|demand| demand.outcome.clone()).collect()
}

#[test]
fn the_papers_network_runs_at_rate_m_minus_1_over_m() {
    for bits in [8, 16, 32, 64] {
        let solution = paper(bits);
        assert_eq!(
            outcomes(&solution),
            [0, 0, 0, 1].map(|spare_bits| Outcome::Decodes { spare_bits })
        );
        assert_delivers(&solution, &mut Rng::with_seed(bits.into()), 100_000);

        let (stream, mut outputs) = (vec![0xFF; 8 << 20], [(); 4].map(|()| std::io::sink()));
        let lanes = solution.run(&mut [&stream[..]; 3], &mut outputs, Backend::best()).unwrap();
        let used = (8 * stream.len()) as f64 / (lanes * u64::from(bits - 1)) as f64;
        assert!((0.995..1.0).contains(&used), "{used}");
    }
}

#[test]
fn every_triple_of_small_symbols_arrives() {
    for bits in 2..=6 {
        // The length prefix shifts symbol boundaries, so each triple repeats until one is whole.
        let width = bits as usize - 1;
        let stream = |n: usize| {
            let symbols = (0..1usize << (3 * width)).flat_map(|triple| [triple >> (n * width); 2]);
            let bits: Vec<u8> = symbols
                .flat_map(|symbol| (0..width).map(move |bit| (symbol >> bit & 1) as u8))
                .collect();
            bits.chunks(8)
                .map(|byte| byte.iter().rfold(0, |high, bit| high << 1 | bit))
                .collect::<Vec<u8>>()
        };
        let [a, b, c] = [0, 1, 2].map(stream);
        for backend in Backend::available() {
            let mut outputs = vec![Vec::new(); 4];
            paper(bits).run(&mut [&a[..], &b, &c], &mut outputs, backend).unwrap();
            assert!(outputs == [&c[..], &b, &a, &c], "m = {bits} on {backend}");
        }
    }
}

#[test]
fn with_xor_node_15_learns_nothing_about_c() {
    for size in [2u32, 4, 8, 16, 32] {
        let triples = || (0..size.pow(3)).map(|n| (n % size, n / size % size, n / size / size));
        let mut seen: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        triples().for_each(|(a, b, c)| seen.entry((a ^ b, a ^ c, b ^ c)).or_default().push(c));
        // Whatever the node sees, each c is behind it exactly once.
        assert!(seen.values().all(|cs| cs.iter().copied().eq(0..size)));

        let halves = triples().filter(|&(a, b, c)| a.max(b).max(c) < size / 2);
        let sums: BTreeSet<_> =
            halves.map(|(a, b, c)| ((a + b) % size, (a + c) % size, (b + c) % size)).collect();
        assert_eq!(sums.len() as u32, (size / 2).pow(3));
    }
    // Z_2 is XOR.
    assert_eq!(outcomes(&paper(1))[3], Outcome::Entangled);
}

#[test]
fn the_search_reaches_the_min_cut_with_shifts_alone() {
    for (text, seed) in
        [BUTTERFLY, COMBINATION].into_iter().flat_map(|text| (0..8).map(move |seed| (text, seed)))
    {
        let solution = Network::parse(text).unwrap().with_seed(seed).solve();
        assert_eq!((solution.origin(), solution.spare_bits()), (Origin::Found { seed }, 0));
        assert_eq!(solution.decodable().count(), solution.demands().len());
        let mut coefficients = solution.edges().flat_map(|(.., coefficients)| coefficients);
        assert!(coefficients.all(|text| ["0", "1", "S", "S^2", "S^3", "S^4"].contains(&&*text)));
        assert_delivers(&solution, &mut Rng::with_seed(seed), 40_000);
    }
}

#[test]
fn failures_have_reasons() {
    assert_eq!(
        solve(&COMBINATION.replace("prime = 5", "prime = 3")).origin(),
        Origin::NotFound { seed: 0 }
    );

    let narrow = solve(&BUTTERFLY.replace("{ from = \"left\", to = \"west\" },", ""));
    let edges = vec![("join".into(), "fork".into())];
    assert!(outcomes(&narrow).contains(&Outcome::Cut { capacity: 1, wanted: 2, edges }));
    assert_eq!(outcomes(&narrow)[2..], [const { Outcome::Decodes { spare_bits: 0 } }; 2]);

    assert_eq!(outcomes(&solve(&PAPER.replace("[1, 1, 1]", "[1, 1, 0]")))[0], Outcome::Absent);
}

#[test]
fn mistakes_name_their_line() {
    let cases = [
        (r#"from = "9", to = "12""#, r#"from = "9", to = "1""#, "closes a cycle"),
        (r#"from = "9", to = "12""#, r#"from = "9", to = "9""#, "closes a cycle"),
        (r#"from = "5", to = "13""#, r#"from = "5", to = "31""#, "unknown node \"31\""),
        ("[1, 1, 1]", "[1, 1]", "each of the 3 inputs"),
        ("[1, 1, 1]", "[1, 1.5, 1]", "not this float"),
        ("[1, 1, 1]", "[1, 'S^', 1]", "not a coefficient"),
        ("[1, 1, 1]", "[1, '1 2', 1]", "not a coefficient"),
        ("[1, 1, 1]", "[1, 'S', 1]", "set `prime`"),
        ("coefficients = [1, 1, 1]", "coeficients = [1, 1, 1]", "unknown field"),
        ("bits = 8", "bits = 65", "from 1 to 64"),
        ("bits = 8", "prime = 7", "primitive root 2"),
        ("13 = [\"b\"]", "13 = [\"d\"]", "unknown stream"),
        ("2 = [\"b\"]", "2 = [\"a\"]", "two sources"),
        ("2 = [\"b\"]", "2 = [\"\\u001b[2J\"]", "control characters"),
        ("2 = [\"b\"]", &format!("2 = {:?}", Vec::from_iter(0..16)), "at most 16 streams"),
        (
            "nodes = [",
            &format!("nodes = [{}", (16..600).map(|n| format!("{n},")).collect::<String>()),
            "at most 512 nodes",
        ),
    ];
    for (right, wrong, cause) in cases {
        let line = 1 + PAPER.lines().position(|line| line.contains(right)).unwrap();
        for text in [PAPER.into(), format!("\u{FEFF}{}", PAPER.replace('\n', "\r\n"))] {
            let message = Network::parse(&text.replacen(right, wrong, 1)).unwrap_err().to_string();
            assert!(
                message.starts_with(&format!("line {line}: ")) && message.contains(cause),
                "{message}"
            );
        }
    }
}

#[test]
fn windows_files_read_like_clean_ones() {
    assert_eq!(
        solve(&format!("\u{FEFF}{}", PAPER.replace('\n', "\r\n"))).to_dot(),
        solve(PAPER).to_dot()
    );
}

#[test]
fn names_stay_text() {
    let solution = solve(
        r#"
        nodes = ['"]; x -> y [\N &lt;', '../..']
        edges = [{ from = '"]; x -> y [\N &lt;', to = '../..' }]
        sources = { '"]; x -> y [\N &lt;' = ['/etc/é'] }
        demands = { '../..' = ['/etc/é'] }"#,
    );
    assert!(solution.to_dot().contains(r#"label="\"]; x -> y [\\N &amp;lt;\nhas /etc/é""#));
    assert_eq!(solution.demands()[0].file_name(), "%2E%2E%2F%2E%2E.%2Fetc%2F%C3%A9");
}

#[test]
fn a_file_of_version_1_means_what_it_did() {
    let text = include_str!("fixtures/network-v1.toml");
    let solution = Network::parse(text).unwrap().solve();
    assert_eq!(solution.demands().len(), 6);
    for demand in solution.demands() {
        let bits = match demand.outcome {
            Outcome::Decodes { spare_bits } => spare_bits.to_string(),
            _ => "never".into(),
        };
        assert!(
            text.contains(&format!("# {} gets {}: {bits}", demand.sink, demand.stream)),
            "{demand:?}"
        );
    }
}
