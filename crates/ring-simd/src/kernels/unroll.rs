//! Macros that turn indices into constants.

/// A loop that is always unrolled, so that arrays indexed by it become registers.
///
/// What its body calls must be inlined for speed, but not in debug builds, where that would take
/// minutes to compile and megabytes of stack.
macro_rules! unrolled {
    ($n:ident in 0..$end:expr => $body:block) => {
        unrolled!(@ $n, $end, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22)
    };
    ($n:ident in 0..$end:expr, short => $body:block) => {
        unrolled!(@ $n, $end, $body, 0 1 2 3 4 5)
    };
    (@ $n:ident, $end:expr, $body:block, $($value:literal)*) => {{
        const { assert!($end <= [$($value),*].len()) };
        $(
        if const { $value < $end } {
            let $n: usize = $value;
            $body
        }
    )*}};
}
pub(super) use unrolled;

/// Jumps to the copy of `$body` in which the constant `$n` equals `$value`, which must be in range.
macro_rules! switch {
    ($value:expr, $n:ident in 0..$end:expr => $body:block) => {
        switch!(@ $value, $n, $end, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    (@ $value:expr, $n:ident, $end:expr, $body:block, $($case:literal)*) => {{
        const { assert!($end <= [$($case),*].len()) };
        match $value {
            $($case if const { $case < $end } => {
                let $n: usize = $case;
                $body
            })*
            _ => core::hint::unreachable_unchecked(),
        }
    }};
}
pub(super) use switch;
