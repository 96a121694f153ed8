//! Lowers the GF(2⁸) matrix for the bytes after the last whole column.

use core::array;

use ring_core::gf256;
use ring_gen::frame::PACKET;

use crate::kernels::op::{self, Address, Count, Shard};
use crate::link::{Linker, Routine};
use crate::select::Setting;
use crate::steps::Slot;

/// The outputs of one kernel.
const GROUP: usize = 4;

/// For each constant, its products with the low nibbles and with the high nibbles.
#[repr(align(32))]
pub(crate) struct Products(pub(crate) [[[u8; 16]; 2]; 256]);

pub(crate) static PRODUCTS: Products = {
    let (mut products, mut n) = ([[[0; 16]; 2]; 256], 0);
    while n < 256 * 16 {
        let (constant, nibble) = (n / 16, n % 16);
        products[constant][0][nibble] = gf256::mul(constant as u8, nibble as u8);
        products[constant][1][nibble] = gf256::mul(constant as u8, (nibble << 4) as u8);
        n += 1;
    }
    Products(products)
};

/// For each constant, GFNI's matrix in two halves. Byte 7 - i has the bits that make bit i of a product.
static MATRICES: [[u32; 2]; 256] = {
    let (mut matrices, mut n) = ([[0; 2]; 256], 0);
    while n < 256 * 64 {
        let (constant, byte, bit) = (n / 64, n / 8 % 8, n % 8);
        let is_set = gf256::mul(constant as u8, 1 << bit) as u32 >> (7 - byte) & 1;
        matrices[constant][byte / 4] |= is_set << (n % 32);
        n += 1;
    }
    matrices
};

static LOW_NIBBLES: [u8; PACKET] = [0x0F; _];

/// The routine for one vector of the product. The matrix has a row for each output.
pub(crate) fn last_bytes(setting: Setting, matrix: &[u8], affine: bool) -> Routine {
    let Setting { kernels, counts, accumulates: adds, .. } = setting;
    let mut linker = Linker::new(kernels, 3 + 10 * counts.outputs.div_ceil(GROUP));
    let products =
        [0, 16].map(|half| Address::of(&PRODUCTS.0.as_flattened().as_flattened()[half..]));
    let size = GROUP << usize::from(affine);
    linker.table().1.reserve_exact(size * counts.inputs * counts.outputs.div_ceil(GROUP));
    for first in (0..counts.outputs.div_ceil(GROUP)).map(|n| n * GROUP) {
        let (count, (factors, table)) = (GROUP.min(counts.outputs - first), linker.table());
        let row = |n: usize| &matrix[(first + n.min(count - 1)) * counts.inputs..][..counts.inputs];
        let [a, b, c, d] = [row(0), row(1), row(2), row(3)];
        for factors in a.iter().zip(b).zip(c.iter().zip(d)).map(|((a, b), (c, d))| [*a, *b, *c, *d])
        {
            match affine {
                true => table
                    .extend_from_slice(factors.map(|it| MATRICES[usize::from(it)]).as_flattened()),
                false => table.extend(factors.map(|it| 32 * u32::from(it))),
            }
        }
        let outputs: [Shard; GROUP] =
            array::from_fn(|n| counts.shard(Slot::Output((first + n) as u8)));
        linker.push(&op::Field {
            inputs: Count(counts.inputs),
            factors,
            products: if affine { &[] } else { &products },
            nibble: (!affine).then(|| Address::of(&LOW_NIBBLES)),
            outputs: &outputs[..count],
            adds,
            affine,
        });
    }
    linker.finish()
}
