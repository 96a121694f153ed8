#![allow(unsafe_code, reason = "bindings to a C library")]

use std::ffi::{c_int, c_void};

use erasure_isa_l_sys as sys;
use ring_bench::{Coder, Stripe, Task};

type Tables = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type Product = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);
type Update = unsafe extern "C" fn(c_int, c_int, c_int, c_int, *mut u8, *mut u8, *mut *mut u8);

unsafe extern "C" {
    #[cfg(target_arch = "x86_64")]
    fn ec_encode_data_avx2(
        len: c_int,
        k: c_int,
        rows: c_int,
        tables: *mut u8,
        from: *mut *mut u8,
        to: *mut *mut u8,
    );
    #[cfg(target_arch = "x86_64")]
    fn ec_encode_data_update_avx2(
        len: c_int,
        k: c_int,
        rows: c_int,
        index: c_int,
        tables: *mut u8,
        from: *mut u8,
        to: *mut *mut u8,
    );
    fn xor_gen(vectors: c_int, len: c_int, array: *mut *mut c_void) -> c_int;
    fn pq_gen(vectors: c_int, len: c_int, array: *mut *mut c_void) -> c_int;
}

/// Which of ISA-L's kernels run.
#[derive(Clone, Copy, Debug)]
pub enum IsaLPath {
    /// Its own choice, which is GFNI where the CPU has it.
    Dispatched,
    /// Its AVX2 kernels without GFNI.
    Avx2,
}

/// ISA-L's Cauchy code, with tables prepared outside the timing.
#[derive(Debug)]
pub struct IsaL {
    name: &'static str,
    init_tables: Tables,
    product: Product,
    update: Update,
    k: usize,
    generator: Vec<u8>,
    encoding: Step,
    decoding: Step,
    pointers: Vec<*mut u8>,
    matrices: [Vec<u8>; 3],
}

#[derive(Debug, Default)]
struct Step {
    /// The k shards read, then those written.
    order: Vec<usize>,
    tables: Vec<u8>,
}

impl Step {
    /// Tables are aligned for the kernels' benefit.
    fn tables(&mut self) -> *mut u8 {
        let start = self.tables.as_ptr().addr().wrapping_neg() % 64;
        self.tables[start..].as_mut_ptr()
    }
}

impl IsaL {
    /// The code on `path`, if this CPU has it.
    pub fn new(k: usize, r: usize, path: IsaLPath) -> Option<Self> {
        let (name, init_tables, product, update): (_, Tables, Product, Update) = match path {
            IsaLPath::Dispatched => {
                ("isa-l", sys::ec_init_tables, sys::ec_encode_data, sys::ec_encode_data_update)
            }
            #[cfg(target_arch = "x86_64")]
            IsaLPath::Avx2 if is_x86_feature_detected!("avx2") => (
                "isa-l-avx2",
                sys::ec_init_tables_base,
                ec_encode_data_avx2,
                ec_encode_data_update_avx2,
            ),
            IsaLPath::Avx2 => return None,
        };
        let step = || Step { order: (0..k + r).collect(), tables: vec![0; 32 * k * r + 64] };
        let (mut generator, mut encoding) = (vec![0; (k + r) * k], step());
        // SAFETY: the matrix has k + r rows of k, and the tables 32 bytes for each coefficient.
        unsafe {
            sys::gf_gen_cauchy1_matrix(generator.as_mut_ptr(), (k + r) as c_int, k as c_int);
            init_tables(k as c_int, r as c_int, generator[k * k..].as_mut_ptr(), encoding.tables());
        }
        let (pointers, matrices) = (Vec::new(), Default::default());
        Some(Self {
            name,
            init_tables,
            product,
            update,
            k,
            generator,
            encoding,
            decoding: step(),
            pointers,
            matrices,
        })
    }

    /// Adds to the parity what these bytes give as data shard `index`.
    pub fn add(&mut self, index: usize, bytes: &[u8], stripe: &mut Stripe) {
        assert!(
            index < self.k
                && bytes.len() == stripe.shard_bytes()
                && stripe.shards.len() == self.encoding.order.len()
        );
        self.pointers.clear();
        self.pointers
            .extend(stripe.shards[self.k..].iter_mut().map(|shard| shard.as_mut().as_mut_ptr()));
        let [len, k, rows, index] =
            [bytes.len(), self.k, self.pointers.len(), index].map(|n| c_int::try_from(n).unwrap());
        let (tables, to) = (self.encoding.tables(), self.pointers.as_mut_ptr());
        // SAFETY: the pointers are distinct shards of `len` bytes, the tables are for as many, and `bytes` is only read.
        unsafe { (self.update)(len, k, rows, index, tables, bytes.as_ptr().cast_mut(), to) };
    }

    /// Replaces a data shard's old bytes with new ones, by way of their `difference`. All three must be
    /// aligned to 32 bytes.
    pub fn replace(
        &mut self,
        index: usize,
        [old, new]: [&[u8]; 2],
        difference: &mut [u8],
        stripe: &mut Stripe,
    ) {
        let mut buffers =
            [old.as_ptr().cast_mut(), new.as_ptr().cast_mut(), difference.as_mut_ptr()];
        assert!(old.len() == new.len() && new.len() == difference.len());
        assert!(buffers.iter().all(|start| start.addr().is_multiple_of(32)));
        let len = old.len().try_into().unwrap();
        // SAFETY: the three have one length and are aligned, and only the last is written.
        let status = unsafe { xor_gen(3, len, buffers.as_mut_ptr().cast()) };
        assert_eq!(status, 0);
        self.add(index, difference, stripe);
    }

    fn run(&mut self, stripe: &mut Stripe, decoding: bool) {
        let step = if decoding { &mut self.decoding } else { &mut self.encoding };
        self.pointers.clear();
        self.pointers.extend(step.order.iter().map(|&j| stripe.shards[j].as_mut().as_mut_ptr()));
        let (from, to) = self.pointers.split_at_mut(self.k);
        let [len, k, rows] =
            [stripe.shard_bytes(), self.k, to.len()].map(|n| c_int::try_from(n).unwrap());
        // SAFETY: the pointers are distinct shards of `len` bytes, and the tables are for as many.
        unsafe { (self.product)(len, k, rows, step.tables(), from.as_mut_ptr(), to.as_mut_ptr()) };
    }
}

impl Coder for IsaL {
    fn name(&self) -> String {
        self.name.into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        self.run(stripe, false);
    }

    /// ISA-L's documented recipe: invert the survivors' rows, then expand the rows for the lost.
    fn plan(&mut self, stripe: &Stripe, lost: &[usize]) {
        let (k, order) = (self.k, &mut self.decoding.order);
        assert!(lost.len() + k <= self.generator.len() / k);
        order.clear();
        order.extend((0..stripe.shards.len()).filter(|j| !lost.contains(j)).take(k));
        let [survivors, inverse, rows] = &mut self.matrices;
        survivors.clear();
        order.iter().for_each(|&j| survivors.extend_from_slice(&self.generator[j * k..][..k]));
        order.extend(lost);
        inverse.resize(k * k, 0);
        rows.clear();
        // SAFETY: both matrices are k by k, and the tables have room for r rows, as asserted.
        unsafe {
            assert_eq!(
                sys::gf_invert_matrix(survivors.as_mut_ptr(), inverse.as_mut_ptr(), k as c_int),
                0
            );
            for &j in lost {
                if j < k {
                    rows.extend_from_slice(&inverse[j * k..][..k]);
                } else {
                    let entry = |c| {
                        (0..k).fold(0, |sum, n| {
                            sum ^ sys::gf_mul(self.generator[j * k + n], inverse[n * k + c])
                        })
                    };
                    rows.extend((0..k).map(entry));
                }
            }
            (self.init_tables)(
                k as c_int,
                lost.len() as c_int,
                rows.as_mut_ptr(),
                self.decoding.tables(),
            );
        }
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        self.run(stripe, true);
    }
}

/// ISA-L's RAID-6 encoder. It has no decoder.
#[derive(Debug, Default)]
pub struct PqGen(Vec<*mut c_void>);

impl PqGen {
    /// Whether the stripe has two parities and the 32-byte alignment that `pq_gen` demands.
    pub fn accepts(stripe: &Stripe) -> bool {
        stripe.shards.len() == stripe.data + 2 && is_aligned(stripe)
    }
}

impl Coder for PqGen {
    fn name(&self) -> String {
        "pq_gen".into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        self.0.clear();
        self.0.extend(
            stripe.shards.iter_mut().map(|shard| shard.as_mut().as_mut_ptr().cast::<c_void>()),
        );
        let len = c_int::try_from(stripe.shard_bytes()).unwrap();
        // SAFETY: the pointers are distinct shards of `len` bytes, which passed `accepts`.
        assert_eq!(unsafe { pq_gen(self.0.len() as c_int, len, self.0.as_mut_ptr()) }, 0);
    }

    fn plan(&mut self, _: &Stripe, _: &[usize]) {}

    fn rebuild(&mut self, _: &mut Stripe) {
        unreachable!("pq_gen is entered only in encoding races");
    }

    fn check(&mut self, stripe: &mut Stripe, _: &Task) -> bool {
        let (data, parity) = stripe.halves();
        let double = |q: u8| (q << 1) ^ if q >= 0x80 { 0x1D } else { 0 };
        (0..data[0].as_ref().len()).all(|at| {
            let bytes = data.iter().map(|shard| shard.as_ref()[at]);
            let (p, q) = bytes.rfold((0, 0), |(p, q), byte| (p ^ byte, double(q) ^ byte));
            (p, q) == (parity[0].as_ref()[at], parity[1].as_ref()[at])
        })
    }
}

fn is_aligned(stripe: &Stripe) -> bool {
    let mut shards = stripe.shards.iter().map(AsRef::<[u8]>::as_ref);
    shards.all(|shard| (shard.as_ptr().addr() | shard.len()).is_multiple_of(32))
}

/// ISA-L's RAID-5 sum, its quickest way to rebuild one data shard from the others and one parity.
#[derive(Debug, Default)]
pub struct XorGen {
    lost: usize,
    pointers: Vec<*mut c_void>,
}

impl XorGen {
    /// Whether the task is that, on buffers with the 32-byte alignment that `xor_gen` demands.
    pub fn accepts(stripe: &Stripe, task: &Task) -> bool {
        matches!(task, Task::Rebuild(lost) if matches!(lost[..], [j] if j < stripe.data))
            && is_aligned(stripe)
    }

    fn sum_into(&mut self, stripe: &mut Stripe, output: usize) {
        let shards = stripe.shards[..=stripe.data].iter_mut();
        self.pointers.clear();
        self.pointers.extend(shards.map(|shard| shard.as_mut().as_mut_ptr().cast::<c_void>()));
        self.pointers.swap(output, stripe.data);
        let (count, len) =
            (self.pointers.len() as c_int, c_int::try_from(stripe.shard_bytes()).unwrap());
        // SAFETY: the pointers are distinct shards of `len` bytes, which passed `accepts`.
        assert_eq!(unsafe { xor_gen(count, len, self.pointers.as_mut_ptr()) }, 0);
    }
}

impl Coder for XorGen {
    fn name(&self) -> String {
        "xor_gen".into()
    }

    fn encode(&mut self, stripe: &mut Stripe) {
        self.sum_into(stripe, stripe.data);
    }

    fn plan(&mut self, _: &Stripe, lost: &[usize]) {
        self.lost = lost[0];
    }

    fn rebuild(&mut self, stripe: &mut Stripe) {
        self.sum_into(stripe, self.lost);
    }
}
