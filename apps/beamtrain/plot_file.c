#include "plot_file.h"

#include "base/save.h"

#include <unistd.h>

bool plot_file_check(const char *path, bool force, bt_error *error)
{
    if (!bt_has_ending(path, ".png") && !bt_has_ending(path, ".svg") &&
        !bt_has_ending(path, ".pdf"))
        return bt_refuse(error, "--plot: %s must end in .png, .svg or .pdf", path);
    return bt_can_save(path, true, error) &&
           (force || access(path, F_OK) != 0 ||
            bt_refuse(error, "%s exists; --force replaces it", path));
}
