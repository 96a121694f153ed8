//! Proves each kernel of each target equal to the mathematics that [`Kernel`] states, for all inputs.
//!
//! The kernels are linear, so it is enough to run their final instructions on formal sums. That needs
//! no particular CPU. Loops are followed for a few counts, and printing is left to the tests that run.

mod bytes;
mod fixed;
mod formal;
mod general;
mod machine;
mod ribbon;

use ring_gen::code::{Code, Instruction, Operation, Place};
use ring_gen::frame::PACKET;
use ring_gen::{Kernel, Target, catalogue, compile};

use crate::machine::Machine;

/// A whole row, and one so narrow that vectors overlap.
const PITCHES: [usize; 2] = [PACKET, 9];
/// Those for which the loops of the general kernels are followed.
const PRIMES: [usize; 5] = [3, 5, 7, 17, 23];

fn prove(kernel: Kernel, code: &Code) {
    let case = |pitch: usize, proof: &dyn Fn(&mut Machine)| {
        let machine = &mut Machine::new(pitch, code.target.vector_bytes());
        proof(machine);
        machine.assert_nothing_else_is_written();
        if pitch < PACKET {
            machine.assert_shards_are_masked(code);
        }
    };
    match kernel {
        Kernel::Sweep { resumes, stores, streams, .. } => {
            let is_whole_only = streams || (stores && !(resumes && code.target.has_masks()));
            for &pitch in &PITCHES[..if is_whole_only { 1 } else { 2 }] {
                case(pitch, &|machine| fixed::sweep(machine, kernel, code));
            }
        }
        Kernel::Sums { prime, powers } => {
            // Each position alone shows that it is skipped without harm to the others.
            for present in (0..prime).map(|j| 1 << j).chain([u32::MAX]) {
                for pitch in PITCHES {
                    case(pitch, &|machine| {
                        fixed::sums(machine, prime.into(), powers.into(), present, code)
                    });
                }
            }
        }
        Kernel::Mend { prime, inputs, lost } => {
            case(PACKET, &|machine| fixed::mend(machine, prime.into(), inputs.into(), lost, code))
        }
        Kernel::Update { prime, stride } => {
            let pitches = &PITCHES[..1 + usize::from(code.target.has_masks())];
            for (outputs, &pitch) in (2..=4).flat_map(|n| pitches.iter().map(move |it| (n, it))) {
                case(pitch, &|machine| {
                    fixed::update(machine, prime.into(), stride.into(), outputs, code)
                });
            }
        }
        Kernel::Held { prime, column, action } => {
            for pitch in PITCHES {
                case(pitch, &|machine| {
                    fixed::held(machine, prime.into(), column.into(), action, code)
                });
            }
        }
        Kernel::Field { .. } | Kernel::MaskedFlat => {
            (0..3).for_each(|count| {
                case(PITCHES[1], &|machine| bytes::prove(machine, kernel, count, code))
            });
        }
        Kernel::Flat { .. } | Kernel::Product { .. } | Kernel::Wrap => {
            (0..3).for_each(|count| {
                case(1024, &|machine| bytes::prove(machine, kernel, count, code))
            });
        }
        Kernel::Tally { stores, rows } => {
            for (terms, pitch) in (1..4).flat_map(|terms| PITCHES.map(|pitch| (terms, pitch))) {
                case(pitch, &|machine| bytes::tally(machine, stores, rows.into(), terms, code));
            }
        }
        Kernel::Multiply { rows, splits } => {
            (0..3).for_each(|count| {
                case(PACKET, &|machine| bytes::multiply(machine, rows.into(), splits, count, code))
            });
        }
        Kernel::Mix { vectors } => {
            for counts in [[1, 1, 1], [2, 0, 0], [0, 2, 0], [0, 0, 2], [0; 3]] {
                case(1024, &|machine| fixed::mix(machine, vectors.into(), counts, code));
            }
        }
        Kernel::Again { .. } | Kernel::Next => {
            assert!(!code.instructions.iter().any(|line| matches!(line, Instruction::Compute(..))));
        }
        Kernel::Ribbon { less } => PRIMES
            .into_iter()
            .for_each(|p| case(PACKET, &|machine| ribbon::fill(machine, p, less, code))),
        Kernel::RibbonAdd { outputs } => PRIMES
            .into_iter()
            .for_each(|p| case(PACKET, &|machine| ribbon::add(machine, p, outputs.into(), code))),
        _ => PRIMES.into_iter().flat_map(|p| PITCHES.map(|pitch| (p, pitch))).for_each(
            |(p, pitch)| case(pitch, &|machine| general::prove(machine, kernel, p, code)),
        ),
    }
}

fn for_any_lane(target: Target) -> Vec<Kernel> {
    let mut kernels = [1, 2, 4, 8].map(|lane| catalogue(target, lane)).concat();
    kernels.sort();
    kernels.dedup();
    kernels
}

fn prove_all(target: Target) {
    let all = for_any_lane(target);
    for &kernel in &all {
        let outcome = std::panic::catch_unwind(|| prove(kernel, &compile(target, kernel)));
        assert!(outcome.is_ok(), "{} has a wrong kernel: {kernel}", target.name());
    }
    println!("proved {} kernels for {}", all.len(), target.name());
}

#[test]
fn portable() {
    prove_all(Target::Portable);
}

#[test]
fn avx2() {
    prove_all(Target::Avx2);
}

#[test]
fn avx512() {
    prove_all(Target::Avx512);
}

#[test]
fn neon() {
    prove_all(Target::Neon);
}

#[test]
fn spoiling_any_instruction_fails_the_proof() {
    let kernels = for_any_lane(Target::Avx2);
    let sample =
        kernels.chunk_by(|a, b| a.family() == b.family()).map(|family| family[family.len() / 2]);
    // The last running sum of a division is zero, so its sign does not matter.
    for kernel in sample.filter(|kernel| !matches!(kernel, Kernel::Divide { .. })) {
        let code = compile(Target::Avx2, kernel);
        for (at, line) in code.instructions.iter().enumerate() {
            let Instruction::Compute(operation, to, from) = line.clone() else { continue };
            let mut wrong = code.clone();
            wrong.instructions[at] = match (operation, to) {
                (Operation::Add, _) => Instruction::Compute(Operation::Subtract, to, from),
                (Operation::Subtract, _) => Instruction::Compute(Operation::Add, to, from),
                (_, Place::Memory(_)) => Instruction::IfLarge(Vec::new()),
                _ => continue,
            };
            assert!(
                std::panic::catch_unwind(|| prove(kernel, &wrong)).is_err(),
                "{kernel}: {line:?}"
            );
        }
    }
}
