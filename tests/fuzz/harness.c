#include "harness.h"

#include "base/text.h"

#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_ARGUMENTS = 64 };

static char scratch_folder[] = P_tmpdir "/beamtrain-fuzz-XXXXXX";
static char seed_folder[PATH_MAX];
static _Thread_local bool in_target;

/* An input may name any file of this machine, as a testbed names its codebook. */
// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
FILE *__real_fopen(const char *path, const char *mode);
FILE *__wrap_fopen(const char *path, const char *mode)
{
    const bool inside =
        strncmp(path, scratch_folder, strlen(scratch_folder)) == 0 && !strstr(path, "..");
    if (inside || !in_target || *mode != 'r') /* libFuzzer saves an input as it crashes */
        return __real_fopen(path, mode);
    errno = ENOENT;
    return NULL;
}
// NOLINTEND(bugprone-reserved-identifier)

void broken(const char *promise, const char *file, int line)
{
    fprintf(stderr, "%s:%d: expected %s\n", file, line, promise);
    abort();
}

bool accepted_or_explained(bool accepted, const bt_error *error)
{
    if (!accepted && (error->status != BEAMTRAIN_BAD_INPUT || strlen(error->message) < 8 ||
                      strchr(error->message, '\n')))
        broken("a refusal", error->message, error->status);
    return accepted;
}

uint8_t take_byte(fuzz_input *input)
{
    if (input->size == 0)
        return 0;
    input->size--;
    return *input->bytes++;
}

const char *scratch_path(const char *name)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", scratch_folder, name);
    return path;
}

const char *scratch_file(const char *name, fuzz_input contents)
{
    const char *path = scratch_path(name);
    remove(path); /* some file systems go to the disk for a file that is cut and written again */
    FILE *file = fopen(path, "wb");
    expect(file && fwrite(contents.bytes, 1, contents.size, file) == contents.size);
    expect(fclose(file) == 0);
    return path;
}

static bool run_target(fuzz_input input)
{
    in_target = true;
    const bool accepted = fuzz(input);
    in_target = false;
    return accepted;
}

void add_seed(const void *bytes, size_t size)
{
    static int count;
    char name[32];
    snprintf(name, sizeof name, "seeds/%d", count++);
    scratch_file(name, (fuzz_input){bytes, size});
    if (!run_target((fuzz_input){bytes, size}))
        broken("this seed to be accepted", scratch_path(name), 0);
}

void add_text_seed(const char *text)
{
    char *copy = strdup(text);
    expect(copy);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    add_seed(copy, strlen(copy));
    free(copy);
}

void add_file_seed(const char *path)
{
    size_t size = 0;
    char *bytes = bt_file_read(path, BT_MAX_SETTINGS_BYTES, &size, NULL);
    expect(bytes);
    add_seed(bytes, size);
    bt_free(bytes);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static void remove_scratch_folder(void)
{
    nftw(scratch_folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

/* The seeds join libFuzzer's folders, unless it was given a file to run again. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    static char *arguments[MOST_ARGUMENTS];
    expect(*argc < MOST_ARGUMENTS - 1 && mkdtemp(scratch_folder));
    atexit(remove_scratch_folder);
    snprintf(seed_folder, sizeof seed_folder, "%s", scratch_path("seeds"));
    expect(mkdir(seed_folder, 0700) == 0);
    make_seeds();
    struct stat status;
    if (*argc > 1 && stat((*argv)[*argc - 1], &status) == 0 && S_ISREG(status.st_mode))
        return 0;
    *argv = memcpy(arguments, *argv, *argc * sizeof *arguments);
    arguments[(*argc)++] = seed_folder;
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    run_target((fuzz_input){bytes, size});
    return 0;
}
