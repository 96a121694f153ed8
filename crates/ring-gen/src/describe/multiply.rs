//! Some rows of a column's product with a dense factor. Each row of the column is loaded once for all
//! of them, and the sums stay in registers.

use crate::code::{Code, Distance, Operation, Place};

/// x86 has no product of bytes. If it `splits` them, each byte of a 16-bit word has sums of its own, in
/// the high halves of words, and the two are merged at the end.
pub(super) fn multiply(code: &mut Code, rows: usize, splits: bool) {
    let (count, factors) = (code.count("prime"), code.table("factors"));
    let (from, to, vector) = (code.column("from"), code.column("to"), code.target.vector_bytes());
    let zeros = |_| (0..=usize::from(splits)).map(|_| code.compute(Operation::Zero, &[])).collect();
    let sums: Vec<Vec<Place>> = (0..rows).map(zeros).collect();
    code.repeat(count, |code| {
        let mut parts = vec![code.compute(Operation::Copy, &[from.at(0)])];
        parts.extend(splits.then(|| code.compute(Operation::HighBytes, &[parts[0]])));
        for (sums, n) in sums.iter().rev().zip(0..) {
            let load = if splits { Operation::Words } else { Operation::Factor };
            let factor = code.compute(load, &[factors.at(n * size_of::<u64>())]);
            for (&sum, &part) in sums.iter().zip(&parts) {
                let spare = code.temporary();
                let product = match splits {
                    true => code.compute(Operation::MultiplyWords, &[part, factor]),
                    false => code.compute(Operation::Scale(None), &[part, spare, factor]),
                };
                code.add(sum, (product, false));
            }
        }
        code.advance(from, Distance::Bytes(vector));
        code.advance(factors, Distance::Bytes(size_of::<u64>()));
    });
    for (row, mut sums) in code.rows(to, rows).into_iter().zip(sums) {
        if splits {
            sums[0] = code.compute(Operation::HighBytes, &[sums[0]]);
        }
        code.sum(row, &Vec::from_iter(sums.into_iter().map(|sum| (sum, false))));
    }
}
