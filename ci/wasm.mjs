// Runs the test vectors through the C interface, built as a WebAssembly module.
// usage: node ci/wasm.mjs MODULE +simd128|-simd128
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";

const [path, simd] = process.argv.slice(2);
const module = new WebAssembly.Module(readFileSync(path));
const features = Buffer.from(WebAssembly.Module.customSections(module, "target_features")[0]).toString();
assert.equal(/\+.simd128/s.test(features), simd === "+simd128");
const c = new WebAssembly.Instance(module).exports;

// The module's own allocator never touches pages that it did not ask for.
let free = c.memory.grow(1024) * 65536;
const bytesAt = (address, length) => new Uint8Array(c.memory.buffer, address, length);

function place(array) {
  const address = free;
  bytesAt(address, array.byteLength).set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
  free += Math.ceil(array.byteLength / 8) * 8;
  return address;
}

function splitMix64(state, length) {
  const wrap = (value) => BigInt.asUintN(64, value);
  const words = BigUint64Array.from({ length: Math.ceil(length / 8) }, () => {
    let z = (state = wrap(state + 0x9e3779b97f4a7c15n));
    z = wrap((z ^ (z >> 30n)) * 0xbf58476d1ce4e5b9n);
    z = wrap((z ^ (z >> 27n)) * 0x94d049bb133111ebn);
    return z ^ (z >> 31n);
  });
  return new Uint8Array(words.buffer, 0, length);
}

const vectors = new URL("../crates/ring-codec/tests/fixtures/vectors.tsv", import.meta.url);
const rows = readFileSync(vectors, "utf8").trim().split("\n").slice(1);
for (const row of rows) {
  const fields = row.split("\t");
  const [k, r, prime, laneBits, packetBytes, length, seed] = fields.map(Number);
  const [options, result] = [place(Uint32Array.of(20, prime, laneBits, packetBytes, 0)), place(Uint32Array.of(0))];
  assert.equal(c.ring_codec_new_with(k, r, options, result), 0, row);
  const codec = new Uint32Array(c.memory.buffer, result, 1)[0];

  const whole = new Uint8Array((k + r) * length);
  whole.set(splitMix64(BigInt(seed), k * length));
  const start = place(whole);
  const shards = place(Uint32Array.from({ length: k + r }, (_, j) => start + j * length));
  assert.equal(c.ring_codec_encode(codec, shards, shards + 4 * k, length), 0, row);
  whole.set(bytesAt(start, whole.length));
  assert.equal(createHash("sha256").update(whole.subarray(k * length)).digest("hex"), fields[8], row);

  bytesAt(start, r * length).fill(0xff);
  const present = place(Uint8Array.from({ length: k + r }, (_, j) => j >= r));
  assert.equal(c.ring_codec_reconstruct(codec, shards, present, length), 0, row);
  assert.equal(Buffer.compare(bytesAt(start, whole.length), whole), 0, row);
  c.ring_codec_free(codec);
}
console.log(`${rows.length} passed, 0 failed`);
