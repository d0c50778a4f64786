#include "support/check.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

const char *data_path(const char *name)
{
    static char path[PATH_MAX];
    const char *folder = getenv("BEAMTRAIN_TEST_DATA");
    snprintf(path, sizeof path, "%s/%s", folder ? folder : "../shared/data", name);
    if (access(path, R_OK) != 0)
        skip();
    return path;
}

static char scratch_folder[] = P_tmpdir "/beamtrain-test-XXXXXX";

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static void remove_scratch_folder(void)
{
    nftw(scratch_folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_path(const char *name)
{
    static char paths[1024][160];
    static size_t count;
    if (count == 0) {
        require(mkdtemp(scratch_folder), "no scratch folder");
        atexit(remove_scratch_folder);
    }
    require(count < BT_COUNT(paths), "too many scratch paths");
    snprintf(paths[count], sizeof paths[count], "%s/%s", scratch_folder, name);
    size_t first = 0; /* a name may be used any number of times */
    while (strcmp(paths[first], paths[count]) != 0)
        first++;
    count += first == count;
    return paths[first];
}

const char *scratch_file(const char *name, const void *bytes, size_t size)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    require(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0, "%s", path);
    return path;
}

const char *scratch_text(const char *name, const char *text)
{
    return scratch_file(name, text, strlen(text));
}
