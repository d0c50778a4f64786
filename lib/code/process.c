#include "code/process.h"

#include "base/save.h"
#include "base/table.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* Importing a library, or finding a device, may take much longer than a call. */
static const double usual_limit_s = 10;
static const double starting_limit_s = 120;
/* The emulator holds its air for a host that is awake. */
static const double awake_s = 0.4;

struct bt_process {
    int socket;
    pid_t id;
    bool is_host;
    bool in_real_time;
    bool has_ended;
    double limit_s;
    bt_bytes unwanted;
};

static double call_limit_s(void)
{
    const char *given = getenv("BEAMTRAIN_CODE_LIMIT_S");
    const double seconds = given ? bt_parse_decimal(given, NULL) : 0;
    return seconds > 0 ? fmin(seconds, 1e6) : usual_limit_s;
}

static void set_limit(bt_process *process, double limit_s)
{
    const struct timeval limit = {(time_t)limit_s, (suseconds_t)(fmod(limit_s, 1) * 1e6)};
    if (limit_s != process->limit_s)
        setsockopt(process->socket, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    process->limit_s = limit_s;
}

static bool receive(bt_process *process, bt_code_call *reply, bt_bytes *bytes, bt_error *error)
{
    const double start_s = bt_code_time_s();
    while (process->in_real_time && poll(&(struct pollfd){process->socket, POLLIN}, 1, 0) == 0 &&
           bt_code_time_s() - start_s < awake_s)
        sched_yield();
    if (bt_call_receive(process->socket, reply, bytes ? bytes : &process->unwanted, NULL)) {
        if (reply->error.status != BEAMTRAIN_OK)
            bt_error_set(error, reply->error.status, "%s", reply->error.message);
        return reply->error.status == BEAMTRAIN_OK;
    }
    process->has_ended = true;
    if (errno != EAGAIN)
        return bt_refuse(error, "its process has crashed, or was ended");
    if (process->id > 0)
        kill(process->id, SIGKILL);
    return bt_refuse(error,
                     "it gave no answer in %g s, and was stopped; BEAMTRAIN_CODE_LIMIT_S sets that "
                     "time",
                     process->limit_s);
}

bool bt_process_call(bt_process *process, bt_code_call *call, const void *bytes, bt_bytes *reply,
                     bt_error *error)
{
    if (process->has_ended)
        return bt_refuse(error, "its process was stopped earlier");
    set_limit(process,
              fmax(call_limit_s(), call->kind == BT_CALL_OPEN_ARRAY ? starting_limit_s : 0));
    bt_call_send(process->socket, call, bytes, -1); /* a failure shows in the reply */
    return receive(process, call, reply, error);
}

static void finish(void *object)
{
    bt_process *process = object;
    if (!process->is_host && process->id > 0)
        bt_process_call(process, &(bt_code_call){BT_CALL_CLOSE}, NULL, NULL, NULL);
    close(process->socket);
    if (process->is_host && process->id > 0) {
        kill(process->id, SIGKILL);
        waitpid(process->id, NULL, 0);
    }
    bt_free(process->unwanted.bytes);
}

static bt_process *create(int *far_end, bt_error *error)
{
    int ends[2];
    BT_SCOPED bt_process *process = bt_allocate(1, sizeof *process, error);
    if (!process)
        return NULL;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return bt_no_object(bt_fail(error, "no socket for its process: %s", strerror(errno)));
    process->socket = ends[0];
    *far_end = ends[1];
    bt_on_free(process, finish);
    set_limit(process, fmax(starting_limit_s, call_limit_s()));
    return bt_keep(&process);
}

/* The library lies in lib/ of a build folder or an installation. */
static bool find_program(const char *relative, char path[PATH_MAX], bt_error *error)
{
    Dl_info library;
    char real[PATH_MAX];
    if (!dladdr(&usual_limit_s, &library) || !realpath(library.dli_fname, real))
        return bt_fail(error, "the library cannot find its own folder");
    snprintf(path, PATH_MAX, "%s/%s", dirname(dirname(real)), relative);
    return access(path, X_OK) == 0 ||
           bt_fail(error, "%.300s is missing; Python code needs a build with GNU Radio", path);
}

/* It does not hear Ctrl-C, and what it prints goes to standard error. */
static int spawn(const char *const argv[], int socket, pid_t *id)
{
    size_t count = 0;
    while (environ[count])
        count++;
    BT_SCOPED const char **variables = bt_allocate(count + 4, sizeof *variables, NULL);
    if (!variables)
        return ENOMEM;
    variables[0] = BT_HOST_VARIABLE "=1";
    variables[1] = "PYTHONSAFEPATH=1"; /* nothing is imported from the working folder */
    memcpy(variables + 2, environ, count * sizeof *variables);
    variables[count + 2] = getenv("OPENBLAS_NUM_THREADS") ? NULL : "OPENBLAS_NUM_THREADS=1";

    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, socket, BT_HOST_DESCRIPTOR);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
    posix_spawnattr_t manner;
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_init(&manner);
    posix_spawnattr_setsigmask(&manner, &none);
    posix_spawnattr_setflags(&manner, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    const int cause =
        posix_spawn(id, argv[0], &files, &manner, (char *const *)argv, (char *const *)variables);
    posix_spawnattr_destroy(&manner);
    posix_spawn_file_actions_destroy(&files);
    return cause;
}

bt_process *bt_host_start(const char *what, bool is_shipped, unsigned *offers, bt_error *error)
{
    const bool is_python = is_shipped || bt_has_ending(what, ".py");
    char program[PATH_MAX];
    if (!find_program(is_python ? "bin/beamtrain-shell" : "lib/beamtrain/plugin-host", program,
                      error))
        return NULL;
    int far_end = -1;
    BT_SCOPED bt_process *host = create(&far_end, error);
    if (!host)
        return NULL;
    host->is_host = true;
    const char *const python[] = {program, "python3", "-uBm", "gnuradio.beamtrain.host",
                                  what,    NULL};
    const int cause =
        spawn(is_python ? python : (const char *[]){program, what, NULL}, far_end, &host->id);
    close(far_end);
    if (cause != 0)
        return bt_no_object(bt_fail(error, "cannot start %.300s: %s", program, strerror(cause)));
    bt_code_call hello;
    if (!receive(host, &hello, NULL, error))
        return NULL;
    *offers = hello.number;
    return bt_keep(&host);
}

bt_process *bt_host_fork(bt_process *host, bool in_real_time, bt_error *error)
{
    int far_end = -1;
    BT_SCOPED bt_process *process = create(&far_end, error);
    if (!process)
        return NULL;
    bt_code_call call = {BT_CALL_FORK};
    bt_call_send(host->socket, &call, NULL, far_end);
    close(far_end);
    if (!receive(process, &call, NULL, error))
        return NULL;
    process->id = (pid_t)call.number;
    process->in_real_time = in_real_time;
    return bt_keep(&process);
}
