/* The plain loops, in double precision, that define the hand-vectorised kernels. Only the tests and
 * the benchmarks call them. */
#ifndef BT_VECTOR_PLAIN_H
#define BT_VECTOR_PLAIN_H

#include "base/vector/design.h"
#include "base/vector/likelihood.h"
#include "base/vector/samples.h"

__typeof__(bt_dot_conjugate) bt_dot_conjugate_plain;
__typeof__(bt_dot_rows) bt_dot_rows_plain;
__typeof__(bt_energy) bt_energy_plain;
__typeof__(bt_match_windows) bt_match_windows_plain;
__typeof__(bt_sum) bt_sum_plain;
__typeof__(bt_add_scaled) bt_add_scaled_plain;
__typeof__(bt_add_weighted) bt_add_weighted_plain;
__typeof__(bt_set_magnitudes) bt_set_magnitudes_plain;
__typeof__(bt_phase_ramp) bt_phase_ramp_plain;
__typeof__(bt_argmax) bt_argmax_plain;
__typeof__(bt_multiply_without_mean) bt_multiply_without_mean_plain;
__typeof__(bt_derotate) bt_derotate_plain;
__typeof__(bt_fold) bt_fold_plain;
__typeof__(bt_halve_rate) bt_halve_rate_plain;
__typeof__(bt_peak_powers) bt_peak_powers_plain;
__typeof__(bt_segments_with_peaks) bt_segments_with_peaks_plain;
__typeof__(bt_count_beyond) bt_count_beyond_plain;
__typeof__(bt_combine) bt_combine_plain;
__typeof__(bt_add_stretched) bt_add_stretched_plain;
__typeof__(bt_impose_magnitudes) bt_impose_magnitudes_plain;
__typeof__(bt_mask_overlap) bt_mask_overlap_plain;
__typeof__(bt_phases_in_steps) bt_phases_in_steps_plain;
__typeof__(bt_stress_nulls) bt_stress_nulls_plain;
__typeof__(bt_least_power) bt_least_power_plain;
__typeof__(bt_shape_cost) bt_shape_cost_plain;
__typeof__(bt_add_misfits) bt_add_misfits_plain;
__typeof__(bt_sum_terms) bt_sum_terms_plain;
__typeof__(bt_add_evidence) bt_add_evidence_plain;
__typeof__(bt_log_likelihoods) bt_log_likelihoods_plain;
__typeof__(bt_rough_exponentials) bt_rough_exponentials_plain;

#endif
