/* Channel files: the paths CSV, the files of four ray tracers, and CDL tables. */
#include "../channel/npz.h"
#include "harness.h"

#include "base/arrays.h"
#include "base/vector.h"
#include "playback/recorded_sweep.h"

#include <stdlib.h>
#include <string.h>

/* A zip file's checksums would stop most changes short of the readers. So an input that begins with
 * one of these bytes lists seven arrays, each as its shape and then its values. */
enum { SIONNA = 1, DEEPMIMO, DEEPMIMO_2, DEEPMIMO_3, ARRAYS = 7, MOST_VALUES = 256 };

static const char *arrays_file(fuzz_input input)
{
    static const char *const names[][ARRAYS] = {
        [SIONNA] = {"a", "tau", "theta_t", "phi_t", "theta_r", "phi_r", "frequency"},
        [DEEPMIMO] = {"power", "delay", "aod_el", "aod_az", "aoa_el", "aoa_az", "phase"},
        [DEEPMIMO_2] = {"O1.1.CIR.mat", "O1.1.DoD.mat", "O1.1.DoA.mat"},
        [DEEPMIMO_3] = {"channels{1}.p", "channels{2}.p", "channels_VV{1}.p", "a", "b", "c", "d"}};
    static const double numbers[] = {0, 1e-8, 1, -1, 28e9, 400, 1e308, NAN, INFINITY, -INFINITY, 2};
    static double values[ARRAYS][2 * MOST_VALUES];
    npz_array arrays[ARRAYS];
    const uint8_t tracer = take_byte(&input);
    for (size_t i = 0; i < ARRAYS; i++) {
        const uint8_t form = take_byte(&input);
        arrays[i] = (npz_array){names[tracer][i], values[i], .is_complex = form & 8};
        size_t count = 1;
        for (size_t axis = 0; axis < form % 8U; axis++) {
            const size_t length = take_byte(&input) % 70;
            count *= arrays[i].shape[axis] = length && count * length <= MOST_VALUES ? length : 1;
        }
        for (size_t at = 0; at < count * (1 + arrays[i].is_complex); at++)
            values[i][at] = numbers[take_byte(&input) % BT_COUNT(numbers)];
    }
    const char *path = scratch_path(tracer == DEEPMIMO_3 ? "BS1_UE_0-2.mat" : "channel");
    if (tracer != DEEPMIMO_2)
        expect(npz_write(path, arrays, ARRAYS));
    for (size_t i = 0; tracer == DEEPMIMO_2 && arrays[i].name; i++) {
        path = scratch_path(arrays[i].name);
        expect(npz_write(path, &arrays[i], 1));
    }
    return path;
}

/* What follows a form feed lies beside the text, where a Q-D link's arrays are counted. */
static const char *text_file(fuzz_input input)
{
    const bool text = input.size > 0 && !bt_arrays_recognises(input.bytes, input.size);
    const uint8_t *feed = text ? memchr(input.bytes, '\f', input.size) : NULL;
    if (!feed)
        return scratch_file("channel", input);
    const size_t size = feed - input.bytes;
    scratch_file("qdOutput.json", (fuzz_input){feed + 1, input.size - size - 1});
    return scratch_file("Tx0Rx1.txt", (fuzz_input){input.bytes, size});
}

static void add_tracer_seeds(void)
{
    static const char sionna[] = "\1"
                                 "\15\1\1\1\1\2\2\3\0\0"
                                 "\3\1\1\2\1\3"
                                 "\3\1\1\2\2\0"
                                 "\3\1\1\2\2\0"
                                 "\3\1\1\2\2\0"
                                 "\3\1\1\2\3\0"
                                 "\0\4";
    static const char deepmimo[] =
        "\2\2\2\1\3\7\2\2\1\1\7\2\2\1\2\7\2\2\1\2\7\2\2\1\2\7\2\2\1\2\7\2\2\1\5\7";
#define LIST "\1\11\12\2\2\2\2\1\3\12\0"
    static const char version_2[] = "\3" LIST LIST LIST;
    static const char version_3[] =
        "\4\2\10\1\2\1\3\2\2\2\2\2\2\7\1\2\1\3\2\2\2\2\2\7\1\7\7\7\7\7\7\7";
    add_seed(version_2, sizeof version_2 - 1);
    add_seed(version_3, sizeof version_3 - 1);
    add_text_seed("1\n1e-8\n-70\n0\n90\n1\n90\n9\n0\n\f{'TX':0,'RX':1}\n{'TX':0,'RX':1}\n");
    add_seed(sionna, sizeof sionna - 1);
    add_seed(deepmimo, sizeof deepmimo - 1);
    add_file_seed(arrays_file((fuzz_input){(const uint8_t *)sionna, sizeof sionna - 1}));
    add_text_seed("# <Receiver Set: a>\n2\n1 0\n2 1\n-80 1e-8 0\n1 1 -80 12 1e-8 90 10 80 -170\n"
                  "Tx-R-Rx\n0 0 0\n1 1 1\n2 0 0\n");
    add_text_seed(
        "# array pairs: 2\n2\n-1e-9,NaN\n-70,NaN\n0,NaN\n90,NaN\n1,NaN\n90,NaN\n9,NaN\n0\n");
    add_text_seed("0\n0\n1\n1e-8\n-70\n0\n90\n10\n90\n190\n0\n0\n0\n");
    add_text_seed(
        "{'tx':0,'rx':1,'target':0,'delay':[[1e-8,NaN]],'gain':[[-70,null]],'phase':[[0,0]],"
        "'aodEl':[[90,0]],'aodAz':[[1,0]],'aoaEl':[[90,0]],'aoaAz':[[9,0]]}");
    add_text_seed("user,gain_db,phase_deg,aod_deg,aoa_deg,zod_deg,aoa_el_deg\n0,0,0,130,1,80,5\n1,"
                  "nan,,NA,,,\n");
}

void make_seeds(void)
{
    add_tracer_seeds();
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
    const bool listed = input.size > 0 && *input.bytes >= SIONNA && *input.bytes <= DEEPMIMO_3;
    const char *path = listed ? arrays_file(input) : text_file(input);
    bt_scene *scene = bt_scene_open(path, &options, &error);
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
