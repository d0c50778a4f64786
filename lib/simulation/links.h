/* The BS's array, the UEs' arrays and the channels between them: what each slot receives. */
#ifndef BT_LINKS_H
#define BT_LINKS_H

#include "channel/channel.h"
#include "simulation/lab.h"

/* One thread at a time. Nothing allocates after creation. */
typedef struct bt_links bt_links;

/* Checks the lab too, which must outlive it. All users are blocked until their channels are set. */
bt_links *bt_links_create(const bt_lab *lab, size_t max_paths, bt_error *error);

/* Keeps no pointer to the paths, of which there are at most max_paths. */
void bt_links_set_channel(bt_links *links, unsigned user, bt_channel channel);

/* For ports that are beams: the powers[BS beam][UE beam] of a sweep, which count as paths. */
void bt_links_set_sweep(bt_links *links, unsigned user, const float *powers);

/* What a station's array is really loaded with for a beam, as a codeword over its ports. */
void bt_links_codeword(bt_links *links, unsigned station, const bt_beam *beam,
                       bt_complex *codeword);

/* Load a round's beams by their numbers in it. The BS's serve every user; the UE's are one user's,
 * and the next user's replace them. */
void bt_links_load_bs_beam(bt_links *links, unsigned number, const bt_beam *beam);
void bt_links_load_ue_beam(bt_links *links, unsigned user, unsigned number, const bt_beam *beam);

/* Writes the gain of each slot, times `factor`, with no noise. The order is bt_plan's. */
void bt_links_slot_gains(const bt_links *links, unsigned user, const bt_plan *plan,
                         bt_complex factor, bt_complex *gains);

/* What a user hears of each of the BS's ports. Its gain from a codeword is
 * bt_dot_conjugate(heard, codeword). */
void bt_links_port_gains(const bt_links *links, unsigned user, const bt_complex *ue_codeword,
                         bt_complex *heard);

/* The power gain of the best pair of the two ends' sweeps. It unloads the UE's beams. */
double bt_links_best_power(bt_links *links, unsigned user);

#endif
