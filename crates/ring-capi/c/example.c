// Encodes four shards, loses two and rebuilds them.
//   cc example.c $(pkg-config --cflags --libs ringcodec)
#include <ringcodec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { K = 4, R = 2, LEN = 8 };

static void require(int status) {
    if (status != RING_CODEC_OK) {
        fprintf(stderr, "ringcodec: %s\n", ring_codec_strerror(status));
        exit(1);
    }
}

int main(void) {
    static const char text[K * LEN] = "any four of six shards will do.";
    uint8_t memory[(K + R) * LEN];
    uint8_t *shards[K + R];
    memcpy(memory, text, sizeof text);
    for (int i = 0; i < K + R; i++) shards[i] = memory + i * LEN;

    ring_codec *codec;
    require(ring_codec_new(K, R, &codec));
    require(ring_codec_encode(codec, (const uint8_t *const *)shards, shards + K, LEN));

    const uint8_t present[K + R] = {0, 1, 1, 0, 1, 1};
    memset(shards[0], 0, LEN);
    memset(shards[3], 0, LEN);
    require(ring_codec_reconstruct(codec, shards, present, LEN));

    printf("ringcodec %s on %s: %s\n", ring_codec_version(), ring_codec_backend(codec), (char *)memory);
    ring_codec_free(codec);
    return memcmp(memory, text, sizeof text) != 0;
}
