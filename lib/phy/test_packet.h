/* The packets that test a link: BPSK on 16 OFDM subcarriers around the pilot's frequency, with bits
 * of each user's own. They fill a quarter of the band at a quarter of the pilot's power, so a
 * subcarrier has the SINR that one sample of the pilot would have. */
#ifndef BT_TEST_PACKET_H
#define BT_TEST_PACKET_H

#include "phy/air.h"

enum { BT_TEST_PACKET_SAMPLES = 1600 };

/* Writes BT_TEST_PACKET_SAMPLES. */
void bt_test_packet(const bt_air *air, unsigned user, bt_complex *samples);

/* What was counted. Tallies add up. */
typedef struct {
    unsigned packets_sent;
    unsigned packets_ok;  /* with no wrong bit */
    double signal_energy; /* of all the packets, right or wrong */
    double error_energy;  /* noise, interference and distortion */
} bt_tally;

typedef struct bt_packet_counter bt_packet_counter;

bt_packet_counter *bt_packet_counter_create(unsigned user, bt_error *error);

/* After `lead` samples, packets follow each other for as many as fit in `samples`. */
void bt_packet_counter_begin(bt_packet_counter *counter, size_t lead, size_t samples);

/* Adds the packets that these samples complete to the tally. */
void bt_packet_counter_process(bt_packet_counter *counter, const bt_complex *samples, size_t n,
                               bt_tally *tally);

#endif
