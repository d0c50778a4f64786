/* Channel files: the paths CSV, both layouts of a Q-D trace, and CDL tables. */
#include "harness.h"

#include "base/vector.h"
#include "playback/recorded_sweep.h"

#include <stdlib.h>

void make_seeds(void)
{
    add_text_seed("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,-31.5,12\n1,-inf,1e1,40,7.2\n");
    add_text_seed(
        "\xEF\xBB\xBFRoom 2\r\n'Gain (dB)';User;phase_deg;AoD deg;aoa_deg;time_s;delay_ns\r\n"
        "\u22121,5;0;0;3;4;0;1.000,5\r\n# moved\r\n\r\n-2;0;9;5;4;0,25;7\r\n");
    add_text_seed("{'TX':0,'RX':2,'PAA_TX':0,'PAA_RX':0,'Delay':[[1e-8,2e-8],[]],"
                  "'Gain':[[-70,-80],[]],'Phase':[[0,3.1],[]],'AODEL':[[90,80],[]],"
                  "'AODAZ':[[10,200],[]],'AOAEL':[[90,100],[]],'AOAAZ':[[190,20],[]]}\n"
                  "{'TX':0,'RX':1,'Delay':1e-8,'Gain':-75,'Phase':0,'AODEL':90,'AODAZ':5,"
                  "'AOAEL':90,'AOAAZ':185}\n");
    add_text_seed("2\n1e-8,2e-8\n-70,-80\n0,3.1\n90,80\n10,200\n90,100\n190,20\n0\n");
    add_text_seed(
        "{'los':1,'num_clusters':1,'powers':[0,-13],'delays':[0,0.5],'aod':[0,89],"
        "'aoa':[-180,89],'zod':[98,85],'zoa':[81,86],'cASD':5,'cASA':8,'cZSD':3,'cZSA':3}");
    static const uint16_t utf16[] =
        u"\uFEFFuser\tgain_db\tphase_deg\taod_deg\taoa_deg\n0\t0\t0\t1\t2\n";
    add_seed(utf16, sizeof utf16 - sizeof *utf16);
}

static void check_channel(bt_channel channel)
{
    for (const bt_path *path = channel.paths; path < channel.paths + channel.count; path++) {
        expect(isfinite(bt_power(path->gain)) && path->delay_s >= 0);
        expect(fabs(path->bs.theta) <= 1 && fabs(path->ue.theta) <= 1);
    }
}

bool fuzz(fuzz_input input)
{
    bt_error error = {0};
    const bt_scene_options options = bt_scene_default_options();
    bt_scene *scene = bt_scene_open(scratch_file("channel", input), &options, &error);
    if (!accepted_or_explained(scene, &error))
        return false;
    const unsigned users = bt_scene_users(scene);
    expect(users >= 1 && users <= BEAMTRAIN_MAX_USERS);
    bt_path *paths = bt_allocate(bt_scene_max_paths(scene), sizeof *paths, NULL);
    check_channel(bt_scene_draw(scene, 1, 0, 0, 0, paths));
    check_channel(bt_scene_draw(scene, 1, 0, bt_scene_steps(scene) - 1, users - 1, paths));
    bt_free(paths);
    bt_free(scene);
    return true;
}
