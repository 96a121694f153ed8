//! Which kernels the benchmark's tasks run.

use std::io::{self, Write};

use ring_bench::Task;
use ring_codec::{Backend, Codec, Description, Error, Lane};

/// A task on one back end and lane.
pub struct Choice {
    label: String,
    description: Description,
}

/// Empty lists mean the fastest back end and the usual lane.
pub fn choices(
    codes: &[(usize, usize)],
    backends: &[Backend],
    lanes: &[Lane],
) -> Result<Vec<Choice>, Error> {
    let backends = if backends.is_empty() { &[Backend::best()] } else { backends };
    let (lanes, mut choices) = (if lanes.is_empty() { &[Lane::U8] } else { lanes }, Vec::new());
    for &(k, r) in codes {
        for (&backend, &lane) in
            backends.iter().flat_map(|backend| lanes.iter().map(move |lane| (backend, lane)))
        {
            let codec = Codec::builder(k, r).backend(backend).lane(lane).build()?;
            let label = |task: &str| format!("{k}+{r} {task} on {backend} u{}", lane.bits());
            choices.push(Choice { label: label("encode"), description: codec.describe() });
            if let Task::Rebuild(lost) = Task::rebuild_most_data(k, r) {
                let present: Vec<bool> = (0..k + r).map(|j| !lost.contains(&j)).collect();
                let description = codec.plan(&present, &vec![true; k + r])?.describe();
                choices.push(Choice { label: label("rebuild"), description });
            }
        }
    }
    Ok(choices)
}

pub fn families(choices: &[Choice]) -> impl Iterator<Item = String> {
    let line =
        |it: &Choice| format!("Kernels of {}: {}", it.label, it.description.families().join(", "));
    choices.iter().map(line)
}

pub fn steps(out: &mut dyn Write, choices: &[Choice]) -> io::Result<()> {
    choices.iter().try_for_each(|choice| writeln!(out, "{}\n{}", choice.label, choice.description))
}
