//! What a sink can work out from its inputs, in a ring with zero divisors.
//!
//! Every nonzero element is a unit times a power of 2. So row and column operations bring the sink's
//! matrix M to a diagonal of such powers, U·M·V = D, and there each question is easy.

use ring_core::algebra::Ring;

use super::Alphabet;
use super::alphabet::Scalar;

pub(super) struct Diagonal {
    alphabet: Alphabet,
    inputs: usize,
    /// For each column of D: its power of 2 and its row of U, unless the column is zero.
    pivots: Vec<Option<(u32, Vec<Scalar>)>>,
    /// The columns of V.
    columns: Vec<Vec<Scalar>>,
}

impl Diagonal {
    /// `matrix` has a row for each input, with an entry for each of the `streams`.
    pub(super) fn of(alphabet: Alphabet, matrix: &[&Vec<Scalar>], streams: usize) -> Self {
        let (ring, inputs) = (alphabet.ring, matrix.len());
        let augment = |(n, row): (usize, &&Vec<Scalar>)| {
            [&row[..], &alphabet.unit_vector(inputs, n)].concat()
        };
        let mut rows: Vec<Vec<Scalar>> = matrix.iter().enumerate().map(augment).collect();
        let mut columns: Vec<_> = (0..streams).map(|n| alphabet.unit_vector(streams, n)).collect();
        let mut pivots = vec![None; streams];
        loop {
            // The entry with the fewest factors of 2 divides all the others.
            let entries =
                (0..rows.len()).flat_map(|row| (0..streams).map(move |column| (row, column)));
            let best = entries
                .map(|(row, column)| (alphabet.valuation(&rows[row][column]), row, column))
                .min();
            let Some((power, row, column)) = best.filter(|&(power, ..)| power < alphabet.bits())
            else {
                break;
            };
            let odd_part = |entry: &Scalar| alphabet.rescaled(entry, 0, power);
            let row = rows.swap_remove(row);
            let inverse = ring.inverse(&odd_part(&row[column])).expect("one of its terms is odd");
            let mut pivot: Vec<Scalar> =
                row.iter().map(|entry| ring.mul(entry, &inverse)).collect();
            for row in &mut rows {
                *row = alphabet.plus_multiple(row, &ring.neg(&odd_part(&row[column])), &pivot);
            }
            for other in (0..streams).filter(|&other| other != column) {
                columns[other] = alphabet.plus_multiple(
                    &columns[other],
                    &ring.neg(&odd_part(&pivot[other])),
                    &columns[column],
                );
            }
            pivots[column] = Some((power, pivot.split_off(streams)));
        }
        Self { alphabet, inputs, pivots, columns }
    }

    /// The least v below m for which some sum of the inputs is 2^v times the stream, and the
    /// factors of that sum.
    pub(super) fn isolate(&self, stream: usize) -> Option<(u32, Vec<Scalar>)> {
        let (alphabet, entries) =
            (self.alphabet, self.columns.iter().map(|column| &column[stream]).zip(&self.pivots));
        let deficit = |(entry, pivot): (&Scalar, &Option<(u32, _)>)| {
            pivot
                .as_ref()
                .map_or(alphabet.bits(), |(power, _)| *power)
                .saturating_sub(alphabet.valuation(entry))
        };
        let spare = entries.clone().map(deficit).max().filter(|&spare| spare < alphabet.bits())?;
        let used = entries.filter_map(|(entry, pivot)| Some((entry, pivot.as_ref()?)));
        let add = |sum: Vec<Scalar>, (entry, (power, row)): (&Scalar, &(u32, Vec<Scalar>))| {
            alphabet.plus_multiple(&sum, &alphabet.rescaled(entry, spare, *power), row)
        };
        Some((spare, used.fold(vec![alphabet.ring.zero(); self.inputs], add)))
    }
}
