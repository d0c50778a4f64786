#include "child.h"

#include "progress.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_ARGUMENTS = 48, EXIT_CANNOT_RUN = 127 };

bool installed_path(const char *relative, char path[PATH_MAX], bt_error *error)
{
    char command[PATH_MAX];
    if (!realpath("/proc/self/exe", command))
        return bt_fail(error, "cannot find the command's own folder: %s", strerror(errno));
    snprintf(path, PATH_MAX, "%s/%s", dirname(dirname(command)), relative);
    return access(path, R_OK) == 0 ||
           bt_fail(error, "%s is missing; it is built only with GNU Radio", path);
}

static void become(const char *const argv[], child_files files, pid_t parent)
{
    sigset_t none;
    sigemptyset(&none);
    signal(SIGTERM, SIG_DFL);
    sigprocmask(SIG_SETMASK, &none, NULL);
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() != parent)
        return;
    /* All are moved out of the way first, as one may sit where another must go. */
    int wanted[] = {files.input, files.output, files.errors, files.extra};
    const int count = files.extra < 0 ? 3 : 4;
    for (int i = 0; i < count; i++) {
        const int source = wanted[i] < 0 ? open("/dev/null", O_RDWR | O_CLOEXEC) : wanted[i];
        wanted[i] = fcntl(source, F_DUPFD_CLOEXEC, count);
    }
    for (int i = 0; i < count; i++)
        dup2(wanted[i], i);
    execv(argv[0], (char *const *)argv);
}

bool child_start(const char *const argv[], child_files files, pid_t *pid, bt_error *error)
{
    char shell[PATH_MAX];
    if (!installed_path("bin/beamtrain-shell", shell, error))
        return false;
    const char *words[MAX_ARGUMENTS + 2] = {shell};
    for (size_t i = 0; i < MAX_ARGUMENTS && argv[i]; i++)
        words[i + 1] = argv[i];
    const pid_t parent = getpid();
    fflush(NULL);
    *pid = fork();
    if (*pid == 0) {
        become(words, files, parent);
        _exit(EXIT_CANNOT_RUN);
    }
    return *pid > 0 || bt_fail(error, "cannot start %s: %s", argv[0], strerror(errno));
}

void quieten_stations(void)
{
    setenv("UHD_LOG_CONSOLE_LEVEL", "warning", 0);
    setenv("GR_CONF_LOG_LOG_LEVEL", "warn", 0);
    /* NumPy's idle threads spin, which would keep a station from ever looking idle. */
    setenv("OPENBLAS_NUM_THREADS", "1", 0);
}

void last_line(int descriptor, char *line, size_t capacity)
{
    const off_t size = lseek(descriptor, 0, SEEK_END);
    const off_t room = (off_t)capacity - 1;
    ssize_t length = pread(descriptor, line, room, BT_MAX(size - room, 0));
    while (length > 0 && line[length - 1] == '\n')
        length--;
    line[BT_MAX(length, 0)] = '\0';
    const char *previous_end = strrchr(line, '\n');
    if (previous_end)
        memmove(line, previous_end + 1, strlen(previous_end));
}

static bool run_to_end(const char *const argv[], child_files files, bt_error *error)
{
    pid_t pid = 0;
    int status = 0;
    if (!child_start(argv, files, &pid, error))
        return false;
    if (waitpid(pid, &status, 0) == pid && status == 0)
        return true;
    char cause[400];
    last_line(files.errors, cause, sizeof cause);
    const bool refused = WIFEXITED(status) && WEXITSTATUS(status) == BEAMTRAIN_BAD_INPUT;
    bt_error_set(error, refused ? BEAMTRAIN_BAD_INPUT : BEAMTRAIN_FAILED, "%s",
                 *cause ? cause : "Python stopped without a message");
    return false;
}

bool child_run_python(const char *module, const char *const arguments[], const char *input,
                      bt_error *error)
{
    char name[128];
    snprintf(name, sizeof name, "gnuradio.beamtrain.%s", module);
    const char *argv[MAX_ARGUMENTS + 1] = {"python3", "-m", name};
    for (size_t i = 0; i + 3 < MAX_ARGUMENTS && arguments[i]; i++)
        argv[i + 3] = arguments[i];

    const child_files files = {.input = memfd_create("input", MFD_CLOEXEC),
                               .output = STDOUT_FILENO,
                               .errors = memfd_create("errors", MFD_CLOEXEC),
                               .extra = progress_descriptor()};
    const ssize_t length = (ssize_t)strlen(input);
    const bool ready = files.errors >= 0 && pwrite(files.input, input, length, 0) == length;
    const bool done = ready ? run_to_end(argv, files, error)
                            : bt_fail(error, "no room for Python's input: %s", strerror(errno));
    close(files.input);
    close(files.errors);
    return done;
}
