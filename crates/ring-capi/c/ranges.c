// Overwrites a few bytes of a shard, and reads them back after losing it, touching only their window.
//   cc ranges.c $(pkg-config --cflags --libs ringcodec)
#include <ringcodec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { K = 12, R = 4, SHARD_LEN = 20000, INDEX = 3, OFFSET = 4600 };

static uint8_t disks[K + R][SHARD_LEN];

static void require(int status) {
    if (status != RING_CODEC_OK) {
        fprintf(stderr, "ringcodec: %s\n", ring_codec_strerror(status));
        exit(1);
    }
}

int main(void) {
    static const uint8_t text[] = "these bytes straddle two blocks";
    uint8_t *bytes = &disks[INDEX][OFFSET], *windows[K + R];
    ring_codec *codec;
    require(ring_codec_new(K, R, &codec));

    // The shards start as zeros, whose parity is zeros too.
    size_t start, len;
    require(ring_codec_range_to_read(codec, OFFSET, sizeof text, SHARD_LEN, &start, &len));
    for (int i = 0; i < K + R; i++) windows[i] = disks[i] + start;
    require(ring_codec_update_bytes(codec, INDEX, bytes, text, sizeof text, windows + K, len, OFFSET, SHARD_LEN));

    // The data shard never gets the text, so it has to come from the parity.
    uint8_t present[K + R], wanted[K + R] = {[INDEX] = 1};
    for (int i = 0; i < K + R; i++) present[i] = i != INDEX && i != 0;
    require(ring_codec_reconstruct_range(codec, windows, present, wanted, len, start, SHARD_LEN));

    printf("bytes %zu to %zu of each shard gave: %s\n", start, start + len, (char *)bytes);
    ring_codec_free(codec);
    return memcmp(bytes, text, sizeof text) != 0;
}
