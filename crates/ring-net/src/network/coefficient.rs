//! Coefficients as people write them: sums such as `1 - 3*S^2`.

use std::fmt;

/// Terms factor · S^shift, each shift below p.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Coefficient(Vec<(i64, usize)>);

impl Coefficient {
    pub(super) fn integer(value: i64) -> Self {
        Self(vec![(value, 0)])
    }

    /// Sⁿ, or zero.
    pub(super) fn shift(n: Option<usize>) -> Self {
        n.map_or(Self::integer(0), |n| Self(vec![(1, n)]))
    }

    pub(super) fn terms(&self) -> &[(i64, usize)] {
        &self.0
    }

    pub(super) fn parse(text: &str, prime: Option<usize>) -> Result<Self, String> {
        let malformed = || {
            format!(
                "{text:?} is not a coefficient: write an integer, or a sum such as \"1 - 3*S^2\""
            )
        };
        let (mut terms, mut rest) = (Vec::new(), text.trim());
        while terms.is_empty() || !rest.is_empty() {
            let (sign, unsigned) = match rest.strip_prefix('-') {
                Some(unsigned) => (-1, unsigned),
                None => (1, rest.strip_prefix('+').unwrap_or(rest)),
            };
            let (term, later) =
                unsigned.split_at(unsigned.find(['+', '-']).unwrap_or(unsigned.len()));
            let (factor, shift) = parse_term(term.trim()).ok_or_else(malformed)?;
            let shift = match (shift, prime) {
                (None, _) => 0,
                (Some(shift), Some(prime)) => shift % prime,
                (Some(_), None) => {
                    return Err(format!(
                        "{text:?} has a shift, which needs the alphabet R(2^m, p): set `prime`"
                    ));
                }
            };
            terms.push((sign * factor, shift));
            rest = later;
        }
        Ok(Self(terms))
    }
}

fn parse_term(term: &str) -> Option<(i64, Option<usize>)> {
    let Some((factor, power)) = term.split_once('S') else {
        return Some((term.parse().ok()?, None));
    };
    let factor = match factor.trim_end() {
        "" => 1,
        factor => factor.strip_suffix('*').unwrap_or(factor).trim_end().parse().ok()?,
    };
    let shift = if power.is_empty() {
        1
    } else {
        power.trim_start().strip_prefix('^')?.trim_start().parse().ok()?
    };
    Some((factor, Some(shift)))
}

impl fmt::Display for Coefficient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (n, &(factor, shift)) in self.0.iter().enumerate() {
            f.write_str(match (n, factor < 0) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => " + ",
                (_, true) => " - ",
            })?;
            match (factor.unsigned_abs(), shift) {
                (size, 0) => write!(f, "{size}"),
                (1, 1) => write!(f, "S"),
                (1, _) => write!(f, "S^{shift}"),
                (size, _) => write!(f, "{size}*S^{shift}"),
            }?;
        }
        Ok(())
    }
}
