// Every function of the C interface, with good and bad arguments.
#include <ringcodec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { K = 10, R = 4, N = K + R, LEN = 4099 };

static int passed, failed;

#define CHECK(condition) \
    ((condition) ? passed++ : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), failed++))
#define FAILS(error, call) CHECK((call) == RING_CODEC_ERROR_##error)
#define OK(call) CHECK((call) == RING_CODEC_OK)

static uint8_t memory[N][LEN], whole[N][LEN];
static uint8_t *shards[N];
static const uint8_t *const *const inputs = (const uint8_t *const *)shards;

static int is_whole(void) { return memcmp(memory, whole, sizeof memory) == 0; }

static void known_answer(void) {
    uint8_t bytes[24];
    for (int i = 0; i < 24; i++) bytes[i] = (uint8_t)(i + 1);
    const uint8_t *data[] = {bytes, bytes + 4, bytes + 8, bytes + 12};
    uint8_t *parity[] = {bytes + 16, bytes + 20};
    ring_codec *codec;
    OK(ring_codec_new(4, 2, &codec));
    OK(ring_codec_encode(codec, data, parity, 4));
    CHECK(memcmp(bytes + 16, (uint8_t[]){28, 32, 36, 40, 34, 219, 238, 1}, 8) == 0);
    ring_codec_free(codec);
}

static void windows(const ring_codec *codec) {
    const uint8_t present[N] = {0, 1, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0}, wanted[N] = {1, 0, 1};
    const size_t ranges[][4] = {{700, 600, 640, 1280}, {3900, 1, 3840, 250}, {4000, 93, 3840, 253}, {4091, 2, 4091, 2}};
    ring_codec_plan *plan;
    OK(ring_codec_plan_new(codec, present, wanted, &plan));
    for (size_t n = 0; n < sizeof ranges / sizeof *ranges; n++) {
        size_t offset = ranges[n][0], count = ranges[n][1], start, len;
        uint8_t *parts[N];
        const uint8_t *const *read = (const uint8_t *const *)parts;
        OK(ring_codec_range_to_read(codec, offset, count, LEN, &start, &len));
        CHECK(start == ranges[n][2] && len == ranges[n][3]);
        for (int i = 0; i < N; i++) parts[i] = memory[i] + start;
        memset(parts[0], 0, len);
        OK(ring_codec_reconstruct_range(codec, parts, present, wanted, len, start, LEN));
        memset(parts[2], 0, len);
        OK(ring_codec_plan_run_range(plan, parts, len, start, LEN));
        CHECK(is_whole());

        OK(ring_codec_update_bytes(codec, 1, whole[1] + offset, whole[2], count, parts + K, len, offset, LEN));
        FAILS(MISMATCH, ring_codec_verify_range(codec, read, len, start, LEN));
        memcpy(memory[1] + offset, whole[2], count);
        OK(ring_codec_verify(codec, inputs, LEN));
        memcpy(memory[1], whole[1], LEN);
        OK(ring_codec_encode_range(codec, read, parts + K, len, start, LEN));
        OK(ring_codec_verify_range(codec, read, len, start, LEN));
    }
    size_t start, len;
    FAILS(WINDOW, ring_codec_encode_range(codec, inputs, shards + K, 1024, 0, LEN));
    FAILS(WINDOW, ring_codec_verify_range(codec, inputs, 640, 1, LEN));
    FAILS(WINDOW, ring_codec_reconstruct_range(codec, shards, present, wanted, 1024, 0, LEN));
    FAILS(WINDOW, ring_codec_plan_run_range(plan, shards, 1024, 0, LEN));
    FAILS(WINDOW, ring_codec_update_bytes(codec, 1, whole[1], whole[2], 9, shards + K, 9, 0, LEN));
    FAILS(RANGE, ring_codec_range_to_read(codec, 1, LEN, LEN, &start, &len));
    FAILS(RANGE, ring_codec_range_to_read(codec, 2, SIZE_MAX, SIZE_MAX, &start, &len));
    FAILS(NULL, ring_codec_range_to_read(codec, 0, 1, LEN, &start, NULL));
    FAILS(NULL, ring_codec_verify_range(NULL, inputs, 640, 0, LEN));
    CHECK(is_whole());
    ring_codec_plan_free(plan);

    ring_codec *paged;
    const ring_codec_options options = {.size = sizeof options, .page_bytes = 4096};
    OK(ring_codec_new_with(12, 4, &options, &paged));
    CHECK(ring_codec_prime(paged) == 17);
    ring_codec_free(paged);
    FAILS(PAGE, ring_codec_new_with(18, 4, &options, &paged));
}

struct list {
    size_t count, lengths[8];
    uint8_t items[8][200];
};

static void append(void *context, const uint8_t *bytes, size_t len) {
    struct list *list = context;
    memcpy(list->items[list->count], bytes, len);
    list->lengths[list->count++] = len;
}

static void datagrams(void) {
    ring_codec_sender *sender;
    ring_codec_receiver *receiver;
    struct list sent = {0}, got = {0};
    FAILS(SHARD_COUNT, ring_codec_sender_new(20, 20, 0, 0, &sender));
    FAILS(RANGE, ring_codec_sender_new(4, 2, 3, 0, &sender));
    FAILS(RANGE, ring_codec_receiver_new(SIZE_MAX, &receiver));
    CHECK(sender == NULL && receiver == NULL);
    OK(ring_codec_sender_new(2, 2, 10, 3, &sender));
    OK(ring_codec_receiver_new(8, &receiver));
    OK(ring_codec_sender_set_code(sender, 4, 1));
    FAILS(RANGE, ring_codec_sender_set_code(sender, 4, 4));

    size_t len, count;
    uint64_t first = ring_codec_sender_next_number(sender), missing[4], counts[3];
    OK(ring_codec_sender_max_datagram(sender, 1472, &len));
    CHECK(len == 1448);
    FAILS(RANGE, ring_codec_sender_max_datagram(sender, 23, &len));
    OK(ring_codec_sender_send(sender, whole[0], 100, append, &sent));
    OK(ring_codec_sender_send(sender, NULL, 0, append, &sent));
    FAILS(RANGE, ring_codec_sender_send(sender, (uint8_t *)whole, RING_CODEC_MAX_DATAGRAM_BYTES + 1, append, &sent));
    FAILS(NULL, ring_codec_sender_send(sender, whole[0], 1, NULL, &sent));
    FAILS(NULL, ring_codec_sender_flush(NULL, append, &sent));
    FAILS(LATE, ring_codec_sender_send_parity(sender, first, 1, append, &sent));
    CHECK(ring_codec_sender_waiting(sender) == 2);
    OK(ring_codec_sender_flush(sender, append, &sent));
    CHECK(sent.count == 3);

    FAILS(PACKET, ring_codec_receiver_receive(receiver, sent.items[2], 50, append, &got));
    OK(ring_codec_receiver_receive(receiver, sent.items[2], sent.lengths[2], append, &got));
    OK(ring_codec_receiver_missing(receiver, missing, 4, &count));
    CHECK(count == 2 && missing[1] == first && got.count == 0);
    FAILS(NULL, ring_codec_receiver_missing(receiver, NULL, 4, &count));
    OK(ring_codec_sender_send_parity(sender, missing[0], 2, append, &sent));
    OK(ring_codec_receiver_receive(receiver, sent.items[4], sent.lengths[4], append, &got));
    CHECK(got.count == 2 && got.lengths[0] == 100 && got.lengths[1] == 0 && memcmp(got.items[0], whole[0], 100) == 0);
    OK(ring_codec_receiver_counts(receiver, counts, counts + 1, counts + 2));
    CHECK(counts[0] == 0 && counts[1] == 2 && counts[2] == 0);
    ring_codec_sender_free(sender);
    ring_codec_receiver_free(receiver);
}

static void formats(void) {
    ring_codec *codec, *other;
    char text[RING_CODEC_PARAMETERS_BYTES] = "unchanged";
    ring_codec_options options = {.size = offsetof(ring_codec_options, format), .format = 2};
    OK(ring_codec_new_with(12, 6, &options, &codec));
    CHECK(ring_codec_format(codec) == 1 && ring_codec_format(NULL) == 0);
    ring_codec_free(codec);

    options.size = sizeof options;
    OK(ring_codec_new_with(12, 6, &options, &codec));
    OK(ring_codec_set_backend(codec, "portable"));
    OK(ring_codec_set_plan_bytes(codec, 0));
    FAILS(NULL, ring_codec_set_plan_bytes(NULL, 0));
    CHECK(strcmp(ring_codec_backend(codec), "portable") == 0);
    FAILS(TEXT, ring_codec_parameters(codec, text, 20));
    CHECK(strcmp(text, "unchanged") == 0);
    FAILS(NULL, ring_codec_parameters(codec, NULL, 21));
    OK(ring_codec_parameters(codec, text, 21));
    CHECK(strcmp(text, "ring2:12+6:p19:u8:64") == 0);
    OK(ring_codec_new_from(text, &other));
    CHECK(ring_codec_format(other) == 2 && ring_codec_parity_shards(other) == 6);
    ring_codec_free(other);
    ring_codec_free(codec);

    FAILS(TEXT, ring_codec_new_from("12+6", &codec));
    FAILS(NULL, ring_codec_new_from(NULL, &codec));
    FAILS(PRIME, ring_codec_new_from("ring2:8+7:p11:u8:64", &codec));
    options.format = 3;
    FAILS(OPTIONS, ring_codec_new_with(12, 6, &options, &codec));
}

static void construction(void) {
    ring_codec *codec = (ring_codec *)memory;
    FAILS(SHARD_COUNT, ring_codec_new(0, 2, &codec));
    CHECK(codec == NULL);
    FAILS(SHARD_COUNT, ring_codec_new(SIZE_MAX, 2, &codec));
    FAILS(NULL, ring_codec_new(4, 2, NULL));

    const size_t size = sizeof(ring_codec_options);
    FAILS(OPTIONS, ring_codec_new_with(K, R, &(ring_codec_options){.size = 0}, &codec));
    FAILS(PRIME, ring_codec_new_with(K, R, &(ring_codec_options){.size = size, .prime = 31}, &codec));
    FAILS(LAYOUT, ring_codec_new_with(K, R, &(ring_codec_options){.size = size, .lane_bits = 7}, &codec));

    struct { ring_codec_options known; size_t later; } grown = {{sizeof grown, 13, 32, 128, "portable", 0, 0}, 1};
    FAILS(OPTIONS, ring_codec_new_with(K, R, &grown.known, &codec));
    grown.later = 0;
    OK(ring_codec_new_with(K, R, &grown.known, &codec));
    CHECK(ring_codec_prime(codec) == 13 && ring_codec_block_bytes(codec) == 12 * 128);
    CHECK(ring_codec_data_shards(codec) == K && ring_codec_parity_shards(codec) == R);
    CHECK(ring_codec_lane_bits(codec) == 32 && ring_codec_packet_bytes(codec) == 128);
    FAILS(UNKNOWN_BACKEND, ring_codec_set_backend(codec, "mmx"));
    FAILS(NULL, ring_codec_set_backend(codec, NULL));
    CHECK(strcmp(ring_codec_backend(codec), "portable") == 0);
    ring_codec_free(codec);

    ring_codec_free(NULL);
    ring_codec_plan_free(NULL);
    CHECK(ring_codec_backend(NULL) == NULL && ring_codec_block_bytes(NULL) == 0);
    CHECK(ring_codec_data_shards(NULL) == 0 && ring_codec_parity_shards(NULL) == 0);
    CHECK(ring_codec_lane_bits(NULL) == 0 && ring_codec_packet_bytes(NULL) == 0);
    for (int code = 0; code <= RING_CODEC_ERROR_MEMORY; code++)
        CHECK(strcmp(ring_codec_strerror(code), ring_codec_strerror(-1)) != 0);
}

static void rebuilding(const ring_codec *codec) {
    memset(memory[K], 0xFF, R * LEN);
    OK(ring_codec_encode(codec, inputs, shards + K, LEN));
    CHECK(is_whole());

    uint8_t present[N] = {0, 1, 1, 0, 9, 1, 1, 0, 1, 1, 1, 0, 1, 1}, wanted[N] = {[3] = 1}, read[N];
    for (int i = 0; i < N; i++)
        if (!present[i]) memset(memory[i], 0xFF, LEN);
    OK(ring_codec_reconstruct(codec, shards, present, LEN));
    CHECK(is_whole());

    OK(ring_codec_shards_to_read(codec, present, wanted, read));
    uint8_t *some[N];
    for (int i = 0; i < N; i++) some[i] = read[i] || wanted[i] ? shards[i] : NULL;
    memset(memory[3], 0xFF, LEN);
    OK(ring_codec_reconstruct_some(codec, some, read, wanted, LEN));
    CHECK(is_whole() && some[0] == NULL);

    ring_codec_plan *plan;
    OK(ring_codec_plan_new(codec, read, wanted, &plan));
    memset(memory[3], 0xFF, LEN);
    OK(ring_codec_plan_run(plan, some, LEN));
    CHECK(is_whole());
    ring_codec_plan_free(plan);
}

static void updating_and_locating(const ring_codec *codec) {
    memset(memory[K], 0, R * LEN);
    for (int i = K - 1; i >= 0; i--) OK(ring_codec_add_shard(codec, i, shards[i], shards + K, LEN));
    CHECK(is_whole());

    memset(memory[2], 7, LEN);
    FAILS(MISMATCH, ring_codec_verify(codec, inputs, LEN));
    OK(ring_codec_update(codec, 2, whole[2], memory[2], shards + K, LEN));
    OK(ring_codec_verify(codec, inputs, LEN));

    memcpy(memory, whole, sizeof memory);
    memory[5][700] ^= 1;
    memory[12][LEN - 1] ^= 1;
    ring_codec_damage damage[1];
    size_t count;
    OK(ring_codec_locate(codec, inputs, LEN, damage, 1, &count));
    CHECK(count == 2 && damage[0].shard == 5 && damage[0].offset == 640 && damage[0].len == 640);
    OK(ring_codec_correct(codec, shards, LEN));
    CHECK(is_whole());
    for (int i = 0; i < 3; i++) memory[i][i] ^= 1;
    FAILS(UNCORRECTABLE, ring_codec_correct(codec, shards, LEN));
    memcpy(memory, whole, sizeof memory);
}

static void updating_a_range(const ring_codec *codec) {
    const size_t refused[][2] = {{1, 640}, {640, 639}, {3840, 640}, {4480, 0}, {SIZE_MAX, 2}};
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        FAILS(RANGE, ring_codec_update_range(codec, 2, refused[i][0], whole[0], whole[1], refused[i][1], shards + K, LEN));
    FAILS(INDEX, ring_codec_update_range(codec, K, 0, whole[0], whole[1], 640, shards + K, LEN));
    FAILS(NULL, ring_codec_update_range(codec, 2, 0, NULL, whole[1], 640, shards + K, LEN));
    FAILS(OVERLAP, ring_codec_update_range(codec, 2, 0, shards[K] + 700, whole[1], 640, shards + K, LEN));
    CHECK(is_whole());

    const size_t allowed[][2] = {{640, 1280}, {3840, LEN - 3840}};
    for (size_t i = 0; i < 2; i++) {
        const size_t at = allowed[i][0], len = allowed[i][1];
        memset(memory[2] + at, 7, len);
        OK(ring_codec_update_range(codec, 2, at, whole[2] + at, memory[2] + at, len, shards + K, LEN));
        OK(ring_codec_verify(codec, inputs, LEN));
    }
    memcpy(memory, whole, sizeof memory);
}

// Under Valgrind, this fails if any result depends on what an output held before.
static void fresh_outputs(const char *backend, size_t k, size_t r, size_t len) {
    ring_codec *codec;
    OK(ring_codec_new_with(k, r, &(ring_codec_options){.size = sizeof(ring_codec_options), .backend = backend}, &codec));
    uint8_t *set[64], present[64];
    for (size_t i = 0; i < k + r; i++) {
        set[i] = malloc(len);
        if (i < k) memcpy(set[i], whole[i % N], len);
    }
    OK(ring_codec_encode(codec, (const uint8_t *const *)set, set + k, len));
    for (size_t lost = 1; lost <= r; lost += r - 1) {
        for (size_t i = 0; i < k + r; i++) {
            present[i] = i % 2 == 1 || i >= 2 * lost;
            if (!present[i]) free(set[i]), set[i] = malloc(len);
        }
        OK(ring_codec_reconstruct(codec, set, present, len));
        OK(ring_codec_verify(codec, (const uint8_t *const *)set, len));
        for (size_t i = 0; i < k; i++) CHECK(memcmp(set[i], whole[i % N], len) == 0);
    }
    for (size_t i = 0; i < k + r; i++) free(set[i]);
    ring_codec_free(codec);
}

static void bad_arguments(const ring_codec *codec) {
    const uint8_t none[N] = {0}, most[N] = {0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    uint8_t *const nulls[N] = {NULL};
    uint8_t *const overlapping[R] = {shards[K], shards[K + 1], shards[K + 2], shards[K] + 1};
    FAILS(NULL, ring_codec_encode(NULL, inputs, shards + K, LEN));
    FAILS(NULL, ring_codec_encode(codec, NULL, shards + K, LEN));
    FAILS(NULL, ring_codec_encode(codec, inputs, nulls, LEN));
    OK(ring_codec_encode(codec, inputs, nulls, 0));
    FAILS(RANGE, ring_codec_encode(codec, inputs, shards + K, SIZE_MAX));
    FAILS(OVERLAP, ring_codec_encode(codec, inputs, overlapping, LEN));
    FAILS(OVERLAP, ring_codec_encode(codec, inputs, shards + K - 1, LEN));
    FAILS(NULL, ring_codec_reconstruct(codec, shards, NULL, LEN));
    FAILS(NULL, ring_codec_reconstruct(codec, nulls, most, LEN));
    FAILS(TOO_FEW_SHARDS, ring_codec_reconstruct(codec, shards, none, LEN));
    FAILS(NULL, ring_codec_shards_to_read(codec, most, most, NULL));
    FAILS(NULL, ring_codec_plan_run(NULL, shards, LEN));
    FAILS(INDEX, ring_codec_update(codec, K, shards[0], shards[1], shards + K, LEN));
    FAILS(NULL, ring_codec_add_shard(codec, 0, NULL, shards + K, LEN));
    FAILS(NULL, ring_codec_verify(codec, NULL, LEN));
    FAILS(NULL, ring_codec_locate(codec, inputs, LEN, NULL, 0, NULL));
    CHECK(is_whole());
}

int main(void) {
    known_answer();
    construction();
    formats();

    ring_codec *codec;
    OK(ring_codec_new(K, R, &codec));
    for (int i = 0; i < N; i++) {
        shards[i] = memory[i];
        for (int at = 0; at < LEN; at++) memory[i][at] = (uint8_t)(rand() >> 7);
    }
    OK(ring_codec_set_backend(codec, "scalar"));
    OK(ring_codec_encode(codec, inputs, shards + K, LEN));
    memcpy(whole, memory, sizeof memory);

    const char *const names[] = {"scalar", "portable", "avx2", "avx512", "neon"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (ring_codec_set_backend(codec, names[i]) == RING_CODEC_ERROR_UNAVAILABLE_BACKEND) {
            printf("back end %s: skipped, this CPU lacks it\n", names[i]);
            continue;
        }
        CHECK(strcmp(ring_codec_backend(codec), names[i]) == 0);
        rebuilding(codec);
        updating_and_locating(codec);
        updating_a_range(codec);
        windows(codec);
        bad_arguments(codec);
        const size_t codes[][2] = {{4, 2}, {10, 4}, {16, 4}, {8, 8}, {28, 4}, {20, 10}}, lengths[] = {3, 27, 255, 1200, 4096};
        for (size_t code = 0; code < sizeof codes / sizeof *codes; code++)
            for (size_t n = 0; n < sizeof lengths / sizeof *lengths; n++)
                fresh_outputs(names[i], codes[code][0], codes[code][1], lengths[n]);
        printf("back end %s: ran\n", names[i]);
    }
    ring_codec_free(codec);
    datagrams();
    printf("%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
