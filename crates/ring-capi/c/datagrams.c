// Sends datagrams over a link that loses every fifth packet.
//   cc datagrams.c $(pkg-config --cflags --libs ringcodec)
#include <inttypes.h>
#include <ringcodec.h>
#include <stdio.h>
#include <stdlib.h>

static void require(int status) {
    if (status != RING_CODEC_OK) {
        fprintf(stderr, "ringcodec: %s\n", ring_codec_strerror(status));
        exit(1);
    }
}

static void print(void *context, const uint8_t *datagram, size_t len) {
    fprintf(context, "%.*s ", (int)len, (const char *)datagram);
}

// A real link would call sendto here, and recvfrom at its other end.
static void transmit(void *receiver, const uint8_t *packet, size_t len) {
    static int packets;
    if (packets++ % 5 != 0) require(ring_codec_receiver_receive(receiver, packet, len, print, stdout));
}

int main(void) {
    ring_codec_sender *sender;
    ring_codec_receiver *receiver;
    require(ring_codec_sender_new(10, 3, 0, 0, &sender));
    require(ring_codec_receiver_new(0, &receiver));
    for (int n = 0; n < 25; n++) {
        char text[12];
        size_t len = (size_t)sprintf(text, "%d", n);
        require(ring_codec_sender_send(sender, (const uint8_t *)text, len, transmit, receiver));
    }
    require(ring_codec_sender_flush(sender, transmit, receiver));

    uint64_t received, recovered, lost;
    require(ring_codec_receiver_counts(receiver, &received, &recovered, &lost));
    printf("\n%" PRIu64 " arrived, and %" PRIu64 " were recovered\n", received, recovered);
    ring_codec_sender_free(sender);
    ring_codec_receiver_free(receiver);
    return received + recovered != 25;
}
