#include "child.h"
#include "commands.h"
#include "flags.h"

#include <stdio.h>

bool command_figures(int argc, char **argv, bt_error *error)
{
    const char *folder = NULL;
    unsigned trials = 4000;
    unsigned seed = 1;
    bool force = false;
    flag flags[] = {
        {"output", FLAG_TEXT, &folder, "DIR", "The folder for the pictures and tables"},
        {"trials", FLAG_COUNT, &trials, "N", "For each point, of eight users each", 1, 1e8},
        {"seed", FLAG_COUNT, &seed, "N", "The same seed gives the same channels", 0, UINT_MAX},
        {"force", FLAG_SWITCH, &force, NULL, "Replace files that exist"},
    };
    const command_line line = {
        "figures --output DIR [flags]",
        "Redraws the results of Qi, Chen, Dobre and Li, \"Hierarchical Codebook based Multiuser\n"
        "Beam Training for Millimeter Wave Massive MIMO\", as PNG, with their numbers as CSV.\n",
        "figures --output paper", flags, BT_COUNT(flags)};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (!folder)
        return bt_refuse(error, "--output is needed: the folder to write into");
    char trials_text[16];
    char seed_text[16];
    snprintf(trials_text, sizeof trials_text, "%u", trials);
    snprintf(seed_text, sizeof seed_text, "%u", seed);
    const char *arguments[] = {folder, trials_text, seed_text, force ? "replace" : "keep", NULL};
    return child_run_python("figures", arguments, "", error);
}
