#include "base/save.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <locale.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

/* Closes the file. */
static bool write_whole(FILE *file, bt_writer write, const void *contents)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    locale_t before = uselocale(plain);
    write(file, contents);
    uselocale(before);
    freelocale(plain);
    const bool written = !ferror(file);
    return fclose(file) == 0 && written;
}

bool bt_cannot_create(const char *path, bt_error *error)
{
    const bool is_full = errno == ENOSPC || errno == EDQUOT;
    bt_error_set(error, is_full ? BEAMTRAIN_FAILED : BEAMTRAIN_BAD_INPUT, "%s: %s", path,
                 strerror(errno));
    return false;
}

bool bt_save(const char *path, bt_writer write, const void *contents, bool replace, bt_error *error)
{
    char draft[PATH_MAX + 32];
    snprintf(draft, sizeof draft, "%s.%ld.part", path, (long)getpid());
    const char *written = replace ? draft : path;
    FILE *file = fopen(written, "wbx");
    if (!file)
        return bt_cannot_create(path, error);
    if (write_whole(file, write, contents) && (!replace || rename(draft, path) == 0))
        return true;
    bt_error_set(error, errno == EISDIR ? BEAMTRAIN_BAD_INPUT : BEAMTRAIN_FAILED, "%s: %s", path,
                 strerror(errno));
    unlink(written);
    return false;
}

bool bt_can_save(const char *path, bool replace, bt_error *error)
{
    struct stat status;
    const bool exists = lstat(path, &status) == 0;
    if (exists && (!replace || S_ISDIR(status.st_mode)))
        return bt_refuse(error, "%s: %s", path,
                         strerror(S_ISDIR(status.st_mode) ? EISDIR : EEXIST));
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    return access(dirname(folder), W_OK) == 0 || bt_refuse(error, "%s: %s", path, strerror(errno));
}

bool bt_has_ending(const char *path, const char *ending)
{
    const size_t length = strlen(path);
    return length >= strlen(ending) && strcasecmp(path + length - strlen(ending), ending) == 0;
}
