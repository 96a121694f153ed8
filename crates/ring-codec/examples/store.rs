//! An object store on k + r folders: streamed puts, ranged gets that survive losses, overwrites and healing.
//!
//! An object is cut into stripes, each with one chunk in every folder. The chunks of the last stripe
//! are as short as they can be. To stay brief, it has no checksums, and no journal to finish an overwrite
//! that a crash interrupts.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use ring_codec::{Codec, Format};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const CHUNK_BYTES: usize = 16 << 10;
/// Each file starts with the object's length.
const HEADER_BYTES: u64 = 8;

struct Store {
    codec: Codec,
    folders: Vec<PathBuf>,
}

/// The open files of an object, with `None` for a lost one.
struct Object {
    files: Vec<Option<File>>,
    len: u64,
}

/// Some bytes of an object that lie in one chunk.
struct Extent {
    stripe: u64,
    shard: usize,
    range: Range<usize>,
    chunk_len: usize,
}

impl Store {
    fn put(&self, name: &str, mut source: impl Read) -> Outcome<()> {
        let k = self.codec.data_shards();
        let mut files = self.draft(name, |_| true)?;
        let (mut len, mut stripe) = (0, Vec::new());
        while source.by_ref().take((k * CHUNK_BYTES) as u64).read_to_end(&mut stripe)? > 0 {
            let chunk_len = stripe.len().div_ceil(k);
            len += stripe.len() as u64;
            stripe.resize(self.folders.len() * chunk_len, 0);
            let mut chunks: Vec<&mut [u8]> = stripe.chunks_mut(chunk_len).collect();
            self.codec.encode_shards(&mut chunks)?;
            files.iter_mut().try_for_each(|(shard, file)| file.write_all(chunks[*shard]))?;
            stripe.clear();
        }
        self.publish(name, files, len)
    }

    fn get(&self, name: &str, range: Range<u64>) -> Outcome<Vec<u8>> {
        let (object, mut bytes) = (self.open(name)?, Vec::new());
        for extent in self.extents(&object, range)? {
            bytes.extend(self.read(&object, &extent)?);
        }
        Ok(bytes)
    }

    /// Reads and writes only the changed bytes, and their windows of the parity.
    fn overwrite(&self, name: &str, offset: u64, mut bytes: &[u8]) -> Outcome<()> {
        self.heal(name)?;
        let (object, parity) = (self.open(name)?, self.codec.data_shards()..self.folders.len());
        for extent in self.extents(&object, offset..offset + bytes.len() as u64)? {
            let (old, new);
            (old, (new, bytes)) =
                (self.read(&object, &extent)?, bytes.split_at(extent.range.len()));
            let Extent { stripe, shard, range, chunk_len } = extent;
            let window = self.codec.range_to_read(range.clone(), chunk_len)?;
            let windows = parity.clone().map(|shard| object.read(shard, stripe, &window));
            let mut windows = windows.collect::<io::Result<Vec<_>>>()?;
            self.codec.update_bytes(shard, &old, new, &mut windows, range.start, chunk_len)?;
            object.at(shard, stripe, range.start)?.write_all(new)?;
            for (shard, bytes) in parity.clone().zip(windows) {
                object.at(shard, stripe, window.start)?.write_all(&bytes)?;
            }
        }
        Ok(())
    }

    /// Writes the lost files again, and returns how many there were.
    fn heal(&self, name: &str) -> Outcome<usize> {
        let object = self.open(name)?;
        let lost: Vec<bool> = object.files.iter().map(Option::is_none).collect();
        if !lost.contains(&true) {
            return Ok(0);
        }
        let mut files = self.draft(name, |shard| lost[shard])?;
        for stripe in 0..object.len.div_ceil(self.stripe_bytes()) {
            let chunk_len = self.chunk_len(&object, stripe);
            let chunks = self.rebuild(&object, stripe, &(0..chunk_len), &lost)?;
            files.iter_mut().try_for_each(|(shard, file)| file.write_all(&chunks[*shard]))?;
        }
        let count = files.len();
        self.publish(name, files, object.len).map(|()| count)
    }

    fn read(&self, object: &Object, extent: &Extent) -> Outcome<Vec<u8>> {
        let Extent { stripe, shard, ref range, chunk_len } = *extent;
        if object.files[shard].is_some() {
            return Ok(object.read(shard, stripe, range)?);
        }
        // The bytes of a lost shard depend on more than the same bytes of the others.
        let window = self.codec.range_to_read(range.clone(), chunk_len)?;
        let wanted: Vec<bool> = (0..self.folders.len()).map(|other| other == shard).collect();
        let windows = self.rebuild(object, stripe, &window, &wanted)?;
        Ok(windows[shard][range.start - window.start..][..range.len()].to_vec())
    }

    /// A window of each `wanted` chunk, from the same window of k others.
    fn rebuild(
        &self,
        object: &Object,
        stripe: u64,
        window: &Range<usize>,
        wanted: &[bool],
    ) -> Outcome<Vec<Vec<u8>>> {
        let available: Vec<bool> = object.files.iter().map(Option::is_some).collect();
        let (mut windows, mut present) =
            (vec![vec![0; window.len()]; wanted.len()], vec![false; wanted.len()]);
        for shard in self.codec.shards_to_read(&available, wanted)? {
            (windows[shard], present[shard]) = (object.read(shard, stripe, window)?, true);
        }
        let chunk_len = self.chunk_len(object, stripe);
        self.codec.reconstruct_range(&mut windows, &present, wanted, window.start, chunk_len)?;
        Ok(windows)
    }

    fn extents(&self, object: &Object, mut range: Range<u64>) -> Outcome<Vec<Extent>> {
        if range.end > object.len {
            return Err(format!("the object has only {} bytes", object.len).into());
        }
        let mut extents = Vec::new();
        while !range.is_empty() {
            let (stripe, at) =
                (range.start / self.stripe_bytes(), (range.start % self.stripe_bytes()) as usize);
            let chunk_len = self.chunk_len(object, stripe);
            let (shard, start) = (at / chunk_len, at % chunk_len);
            let len = (range.end - range.start).min((chunk_len - start) as u64);
            extents.push(Extent { stripe, shard, range: start..start + len as usize, chunk_len });
            range.start += len;
        }
        Ok(extents)
    }

    fn stripe_bytes(&self) -> u64 {
        (self.codec.data_shards() * CHUNK_BYTES) as u64
    }

    fn chunk_len(&self, object: &Object, stripe: u64) -> usize {
        let bytes = self.stripe_bytes().min(object.len - stripe * self.stripe_bytes());
        (bytes as usize).div_ceil(self.codec.data_shards())
    }

    fn open(&self, name: &str) -> Outcome<Object> {
        let open =
            |folder: &PathBuf| File::options().read(true).write(true).open(folder.join(name)).ok();
        let (files, mut header) =
            (self.folders.iter().map(open).collect::<Vec<_>>(), [0; HEADER_BYTES as usize]);
        files.iter().flatten().next().ok_or("there is no such object")?.read_exact(&mut header)?;
        Ok(Object { files, len: u64::from_le_bytes(header) })
    }

    /// New files for some shards, under a temporary name.
    fn draft(
        &self,
        name: &str,
        is_wanted: impl Fn(usize) -> bool,
    ) -> io::Result<Vec<(usize, File)>> {
        let create = |shard: usize| {
            fs::create_dir_all(&self.folders[shard])?;
            let mut file = File::create(self.folders[shard].join(format!("{name}.new")))?;
            file.seek(SeekFrom::Start(HEADER_BYTES)).map(|_| (shard, file))
        };
        (0..self.folders.len()).filter(|&shard| is_wanted(shard)).map(create).collect()
    }

    fn publish(&self, name: &str, files: Vec<(usize, File)>, len: u64) -> Outcome<()> {
        for (shard, mut file) in files {
            file.rewind()?;
            file.write_all(&len.to_le_bytes())?;
            file.sync_all()?;
            fs::rename(
                self.folders[shard].join(format!("{name}.new")),
                self.folders[shard].join(name),
            )?;
        }
        Ok(())
    }
}

impl Object {
    fn at(&self, shard: usize, stripe: u64, offset: usize) -> io::Result<&File> {
        let mut file = self.files[shard].as_ref().ok_or(io::ErrorKind::NotFound)?;
        file.seek(SeekFrom::Start(HEADER_BYTES + stripe * CHUNK_BYTES as u64 + offset as u64))?;
        Ok(file)
    }

    fn read(&self, shard: usize, stripe: u64, range: &Range<usize>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; range.len()];
        self.at(shard, stripe, range.start)?.read_exact(&mut bytes).map(|()| bytes)
    }
}

fn main() -> Outcome<()> {
    let root = tempfile::tempdir()?;
    let folders = (0..16).map(|disk| root.path().join(format!("disk{disk}"))).collect();
    let store = Store { codec: Codec::builder(12, 4).format(Format::V2).build()?, folders };
    let mut bytes: Vec<u8> =
        (0..500_009u32).map(|n| (n.wrapping_mul(0x9E37_79B9) >> 24) as u8).collect();
    store.put("object", &bytes[..])?;

    for (round, range) in
        [4096..8192, 16_000..17_003, 390_000..500_009, 0..1].into_iter().enumerate()
    {
        bytes[range.clone()].iter_mut().for_each(|byte| *byte = !*byte);
        store.overwrite("object", range.start as u64, &bytes[range.clone()])?;
        for disk in [0, 1 + round, 11, 12 + round] {
            fs::remove_dir_all(&store.folders[disk])?;
        }
        assert!(store.get("object", range.start as u64..range.end as u64)? == bytes[range.clone()]);
        assert!(store.get("object", 0..bytes.len() as u64)? == bytes);
        println!("overwrote and read {range:?}, and healed {} lost disks", store.heal("object")?);
    }
    Ok(())
}
