/* What a station's timed faults do to its radio, its array and its samples. They begin and end with
 * the emulator's steps. */
#ifndef BT_FAULT_INJECTION_H
#define BT_FAULT_INJECTION_H

#include "emulator/fault_schedule.h"
#include "emulator/propagation.h"

typedef struct {
    double values[BT_FAULT_KINDS]; /* in this step */
    bt_tick clock_shift;
    bt_tick burst_delay;
    bt_random random;
} bt_fault_injection;

/* Before the step that begins at `time` and lasts `samples`. */
void bt_fault_injection_apply(bt_fault_injection *injection, const bt_fault_schedule *schedule,
                              bt_radio *radio, const bt_air *air, double sample_rate_hz,
                              double time, size_t samples);

/* Alters what a chain received, before it is clipped. */
void bt_fault_injection_receive(bt_fault_injection *injection, const bt_radio *radio, size_t chain,
                                double noise_power, bt_tick tick, bt_complex *samples, size_t n);

/* Whether this step's samples never reach the host. */
bool bt_fault_injection_lose_samples(const bt_fault_injection *injection);

#endif
