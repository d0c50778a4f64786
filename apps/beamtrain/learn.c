#include "commands.h"

#include "flags.h"

#include "base/save.h"
#include "base/text.h"
#include "playback/slot_sweeps.h"

#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    bool bs_only;
    bt_sweeps *sweeps;
    size_t broken;
} lesson;

static bool add_file(lesson *so_far, const char *path, bt_error *error)
{
    BT_SCOPED char *text = bt_text_read(path, BT_MAX_TEXT_BYTES, error);
    if (!text)
        return false;
    BT_SCOPED bt_sweeps *found = bt_sweeps_of_slots(text, &so_far->broken, error);
    if (found && so_far->bs_only)
        bt_sweeps_keep_bs(found);
    BT_SCOPED bt_sweeps *before = so_far->sweeps;
    so_far->sweeps = found ? bt_sweeps_join(before, found, error) : NULL;
    return so_far->sweeps || bt_locate(error, "%s", path);
}

static bool add_source(lesson *so_far, const char *source, bt_error *error)
{
    struct stat status;
    if (stat(source, &status) != 0 || !S_ISDIR(status.st_mode))
        return add_file(so_far, source, error);
    for (unsigned user = 0; user < BEAMTRAIN_MAX_USERS; user++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/ue%u-slots.csv", source, user);
        if (access(path, F_OK) == 0 && !add_file(so_far, path, error))
            return false;
    }
    return so_far->sweeps ||
           bt_refuse(error, "%s has no table of slots, such as ue0-slots.csv", source);
}

static void tell(const lesson *learned, const char *path, bool json)
{
    const bt_sweeps *sweeps = learned->sweeps;
    if (json)
        printf("{\"sweeps\": %zu, \"bs_beams\": %zu, \"ue_beams\": %zu, \"left_out\": %zu}\n",
               sweeps->count, sweeps->bs_beams, sweeps->ue_beams, learned->broken);
    else
        printf("Wrote %zu sweeps of %zu x %zu beams to %s, and left out %zu that were not whole.\n"
               "Name it under the key learn, and set training.scheme to auto or probe.\n",
               sweeps->count, sweeps->bs_beams, sweeps->ue_beams, path, learned->broken);
}

bool command_learn(int argc, char **argv, bt_error *error)
{
    lesson learned = {0};
    const char *source = NULL;
    const char *path = NULL;
    bool force = false;
    bool json = false;
    flag flags[] = {
        {"output", FLAG_TEXT, &path, "FILE",
         "The .npy file to write: sweeps x BS beams x UE beams"},
        {"bs-only", FLAG_SWITCH, &learned.bs_only, NULL,
         "Keep only the BS's beams, as UEs with different arrays need"},
        {"force", FLAG_SWITCH, &force, NULL, "Replace the file if it exists"},
        {"json", FLAG_SWITCH, &json, NULL, "Say what was written in JSON"},
    };
    const command_line line = {
        "learn SLOTS --output FILE [flags]",
        "Gathers the full sweeps in a UE's table of slots, or in a folder of them. A station that\n"
        "has these needs no model of its array, and trains on a fraction of its beams.\n",
        "learn sweeps/ --output learned.npy",
        flags,
        BT_COUNT(flags),
        &source};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (!source || !path)
        return bt_refuse(error, "name the slots to read, and with --output the file to write");
    const bool done = bt_can_save(path, force, error) && add_source(&learned, source, error) &&
                      bt_sweeps_save(path, learned.sweeps, force, error);
    if (done)
        tell(&learned, path, json);
    bt_free(learned.sweeps);
    return done;
}
