//! Writes a Rust struct for each form of kernel, with a typed field for each operand that its
//! description names. It gives the kernel's key and its op's words, so nobody counts those by hand.

use std::collections::BTreeMap;

use super::emit;
use crate::code::Kind;
use crate::describe::describe;
use crate::{Kernel, Target, catalogue};

/// The forms by name, each with all its kernels on every target, and their operands.
pub(super) struct Forms(BTreeMap<&'static str, Vec<Member>>);

type Member = (Kernel, Vec<(&'static str, Kind)>);

/// An operand, and how many of it each member has.
struct Field {
    name: &'static str,
    kind: Kind,
    counts: Vec<u8>,
}

/// Kernels that differ only in such a last parameter are a *series*, and are found together.
pub(super) fn place(kernel: Kernel) -> Option<u8> {
    let last = kernel.signature().1.pop();
    last.filter(|((name, _), _)| ["shift", "stride"].contains(name)).map(|(_, value)| value)
}

impl Forms {
    pub(super) fn new() -> Self {
        let mut forms: BTreeMap<_, Vec<Member>> = BTreeMap::new();
        for target in Target::ALL {
            let mut kernels = [1, 2].map(|lane| catalogue(target, lane)).concat();
            kernels.sort();
            kernels.dedup();
            for kernel in kernels.into_iter().filter(|&kernel| place(kernel).is_none_or(|n| n < 3))
            {
                let operands = describe(target, kernel).operands;
                forms.entry(kernel.signature().0).or_default().push((kernel, operands));
            }
        }
        Self(forms)
    }

    /// The number of its form, from 1, and then a byte for each parameter but its place.
    pub(super) fn series(&self, kernel: Kernel) -> u64 {
        let (form, mut parameters) = kernel.signature();
        parameters.truncate(parameters.len() - usize::from(place(kernel).is_some()));
        let number = self.0.keys().take_while(|name| **name != form).count() as u64 + 1;
        parameters.iter().rfold(0, |key, &(_, value)| key << 8 | u64::from(value)) << 8 | number
    }

    pub(super) fn print(&self) -> String {
        let (mut out, mut forms) = (String::new(), String::new());
        for (number, (name, members)) in (1..).zip(&self.0) {
            let parameters: Vec<_> = members[0].0.signature().1.iter().map(|it| it.0).collect();
            let has_place = place(members[0].0).is_some();
            emit!(forms, "(Form {{ name: {name:?}, parameters: &{parameters:?} }}, {has_place}),");
            print_form(&mut out, number, name, members);
        }
        emit!(out, "pub(super) static FORMS: &[(Form, bool)] = &[\n{forms}];");
        out
    }
}

/// In the one order that all the members agree with.
fn fields(members: &[Member]) -> Vec<Field> {
    let mut names: Vec<(&str, Kind)> = Vec::new();
    let mut members_by_size: Vec<_> =
        members.iter().map(|(_, operands)| operands.clone()).collect();
    members_by_size.iter_mut().for_each(Vec::dedup);
    members_by_size.sort_by_key(|operands| std::cmp::Reverse(operands.len()));
    for operands in members_by_size {
        let mut next = 0;
        for operand in operands {
            let at = names.iter().position(|known| *known == operand).unwrap_or_else(|| {
                names.insert(next, operand);
                next
            });
            assert!(at >= next, "the operand {} has no fixed place", operand.0);
            next = at + 1;
        }
    }
    let field = |operand @ (name, kind)| {
        let count = |(_, all): &Member| all.iter().filter(|&&other| other == operand).count() as u8;
        Field { name, kind, counts: members.iter().map(count).collect() }
    };
    names.into_iter().map(field).collect()
}

fn print_form(out: &mut String, number: usize, name: &str, members: &[Member]) {
    let fields = fields(members);
    let (mut declared, mut writes, mut words) = (String::new(), String::new(), String::from("1"));
    let mut lengths = Vec::new();
    for Field { name, kind, counts } in &fields {
        let (least, most) = (counts.iter().min().unwrap_or(&0), counts.iter().max().unwrap_or(&0));
        let (typed, length) = match (least, most) {
            (1, 1) => (format!("{kind:?}"), "1".into()),
            (0, 1) => (format!("Option<{kind:?}>"), format!("usize::from(self.{name}.is_some())")),
            _ if least == most => (format!("[{kind:?}; {most}]"), most.to_string()),
            _ => (format!("&'a [{kind:?}]"), format!("self.{name}.len()")),
        };
        emit!(declared, "pub(crate) {name}: {typed},");
        emit!(writes, "self.{name}.write(words);");
        words += &format!(" + {length}{}", if *kind == Kind::Term { " * 2" } else { "" });
        lengths.push(length);
    }

    // A parameter that is the length of a list follows from it, and cannot disagree with it.
    let (mut arguments, mut typed, mut series) = (Vec::new(), Vec::new(), format!("{number}"));
    let parameters = members[0].0.signature().1;
    let mut place_name = "0";
    for (n, &((name, is_flag), _)) in parameters.iter().enumerate() {
        let values: Vec<u8> = members.iter().map(|(kernel, _)| kernel.signature().1[n].1).collect();
        let varies = values.iter().any(|&value| value != values[0]);
        let list = fields.iter().position(|field| varies && field.counts == values);
        let kind = if is_flag { "bool" } else { "u8" };
        arguments.push(match list {
            Some(list) if is_flag => format!("{} > 0", lengths[list]),
            Some(list) => format!("{}.min(255) as u8", lengths[list]),
            None => {
                emit!(declared, "pub(crate) {name}: {kind},");
                format!("self.{name}")
            }
        });
        typed.push(format!("{name}: {kind}"));
        if n + 1 == parameters.len() && place(members[0].0).is_some() {
            place_name = name;
        } else {
            series += &format!(" | ({name} as u64) << {}", 8 * (n + 1));
        }
    }

    let capital = |word: &str| word[..1].to_uppercase() + &word[1..];
    let name: String = name.split(' ').map(capital).collect();
    let (lifetime, any) = if declared.contains("&'a") { ("<'a>", "<'_>") } else { ("", "") };
    let (typed, arguments) = (typed.join(", "), arguments.join(", "));
    emit!(
        *out,
        "#[derive(Clone, Copy, Debug)]\npub(crate) struct {name}{lifetime} {{\n{declared}}}
impl {name}{any} {{
#[inline(always)]\npub(crate) const fn key({typed}) -> Key {{ Key {{ series: {series}, place: {place_name} }} }}
}}
impl Op for {name}{any} {{
#[inline(always)]\nfn key(&self) -> Key {{ Self::key({arguments}) }}
#[inline(always)]\nfn words(&self) -> usize {{ {words} }}
#[inline(always)]\nfn write(&self, words: &mut Sink<'_>) {{\n{writes}}}
}}"
    );
}
