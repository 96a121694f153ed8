// Takes backtraces from a signal handler while each back end codes, as a sampling profiler does.
#define _XOPEN_SOURCE 700
#include <execinfo.h>
#include <ringcodec.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>

enum { SHARDS = 16, LEN = 1 << 16, DEPTH = 64 };

static volatile sig_atomic_t samples, broken;
static void *program_start;

static void *outermost_frame(void) {
  void *frames[DEPTH];
  int depth = backtrace(frames, DEPTH);
  return depth > 0 ? frames[depth - 1] : NULL;
}

static void take_sample(int number) {
  (void)number;
  broken += outermost_frame() != program_start;
  samples++;
}

int main(void) {
  static uint8_t memory[SHARDS][LEN], present[SHARDS] = {0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
  const char *backends[] = {"avx2", "avx512", "neon"};
  const size_t codes[][2] = {{10, 4}, {8, 8}};
  uint8_t *shards[SHARDS];
  for (int j = 0; j < SHARDS; j++) shards[j] = memory[j];

  program_start = outermost_frame();
  struct sigaction action = {.sa_handler = take_sample};
  const struct itimerval often = {{0, 500}, {0, 500}};
  if (sigaction(SIGPROF, &action, NULL) || setitimer(ITIMER_PROF, &often, NULL)) return 2;
  for (int n = 0; n < 6; n++) {
    const size_t *code = codes[n % 2];
    ring_codec *codec;
    if (ring_codec_new(code[0], code[1], &codec)) return 2;
    if (ring_codec_set_backend(codec, backends[n / 2])) {
      printf("backtraces on %s: skipped, this CPU lacks it\n", backends[n / 2]);
    } else {
      for (samples = 0; samples < 100;) {
        if (ring_codec_encode(codec, (const uint8_t *const *)shards, shards + code[0], LEN)) return 2;
        if (ring_codec_reconstruct(codec, shards, present, LEN)) return 2;
      }
    }
    ring_codec_free(codec);
  }
  printf("%d backtraces were cut short\n", (int)broken);
  return broken != 0;
}
