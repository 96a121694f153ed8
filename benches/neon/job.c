// Does one job twice, so that the second has its plan, and calls `mark` on both sides of the second.
// usage: job ours|isa-l encode|rebuild|add K R BYTES
#include <ringcodec.h>
#include <stdlib.h>
#include <string.h>

typedef void dot_product(int len, int k, uint8_t *tables, uint8_t **data, uint8_t **outputs);
typedef void multiply_add(int len, int k, int index, uint8_t *tables, uint8_t *data, uint8_t **outputs);
dot_product gf_2vect_dot_prod_neon, gf_4vect_dot_prod_neon;
multiply_add gf_2vect_mad_neon, gf_4vect_mad_neon;

enum { MOST_SHARDS = 14, MOST_BYTES = 8192 };
static _Alignas(64) uint8_t memory[MOST_SHARDS][MOST_BYTES], tables[32 * 10 * 4];

__attribute__((noipa)) void mark(void) {}

int main(int count, char **words) {
    if (count != 6) return 2;
    const int is_ours = strcmp(words[1], "ours") == 0, job = words[2][0];
    const int k = atoi(words[3]), r = atoi(words[4]), len = atoi(words[5]);
    uint8_t *shards[MOST_SHARDS], present[MOST_SHARDS];
    ring_codec *codec;
    if (k > 10 || (r != 2 && r != 4) || len > MOST_BYTES || ring_codec_new(k, r, &codec)) return 2;
    for (int j = 0; j < k + r; j++) shards[j] = memory[j], present[j] = 1;
    for (int n = 0; n < r; n++) present[n * k / r] = 0;

    int error = strcmp(ring_codec_backend(codec), "neon");
    for (int turn = 0; turn < 2; turn++) {
        if (turn == 1) mark();
        if (!is_ours && job == 'a')
            (r == 2 ? gf_2vect_mad_neon : gf_4vect_mad_neon)(len, k, k / 2, tables, shards[0], shards + k);
        else if (!is_ours)  // Its rebuild is the same loop with other tables.
            (r == 2 ? gf_2vect_dot_prod_neon : gf_4vect_dot_prod_neon)(len, k, tables, shards, shards + k);
        else if (job == 'a')
            error |= ring_codec_add_shard(codec, k / 2, shards[0], shards + k, len);
        else if (job == 'e')
            error |= ring_codec_encode(codec, (const uint8_t *const *)shards, shards + k, len);
        else
            error |= ring_codec_reconstruct(codec, shards, present, len);
    }
    mark();
    return error != 0;
}
