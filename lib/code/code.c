#include "code/code.h"

#include "base/names.h"
#include "base/save.h"
#include "code/proxy.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

enum { MAX_CODES = 48 };

static const char how_to_name[] =
    "code runs only if you name its file, with --code or BEAMTRAIN_CODE";

typedef struct {
    char name[BT_CODE_NAME_BYTES];
    char path[PATH_MAX]; /* empty unless it is a user's file */
    struct stat file;
    unsigned offers;
    bt_code_source source;
    bt_guest guest;
    bt_array_code array;
} known_code;

/* Entries stay for good, as the table of schemes points into them. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static known_code codes[MAX_CODES];
static size_t n_codes;

static BT_NAME_LIST(shipped_name, "tlkcore", "phaser");

static known_code *find(const char *name)
{
    for (size_t i = 0; i < n_codes; i++)
        if (strcasecmp(codes[i].name, name) == 0)
            return &codes[i];
    return NULL;
}

/* The entry counts once it is offered. */
static known_code *reserve(const char *name, bt_error *error)
{
    unsigned index = 0;
    if (!bt_code_check_name(name, error))
        return NULL;
    if (find(name) || bt_name_find(bt_scheme_name, name, &index, NULL))
        return bt_no_object(
            bt_refuse(error, "there is already a scheme or an array called %s", name));
    if (n_codes == MAX_CODES)
        return bt_no_object(
            bt_refuse(error, "at most %d schemes and arrays can be added", MAX_CODES));
    known_code *code = &codes[n_codes];
    *code = (known_code){.source.lock = PTHREAD_MUTEX_INITIALIZER};
    snprintf(code->name, sizeof code->name, "%s", name);
    return code;
}

static bool offer(known_code *code, unsigned offers, const beamtrain_scheme *scheme,
                  bt_error *error)
{
    code->offers = offers;
    if (offers & BT_OFFERS_SCHEME) {
        bt_guest_init(&code->guest, code->name, scheme, &code->source);
        if (!bt_scheme_register(&code->guest.scheme, error))
            return false;
    }
    n_codes++;
    return true;
}

static bool start_host(known_code *code, const char *what, bool is_shipped, bt_error *error)
{
    unsigned offers = 0;
    BT_SCOPED bt_process *host = bt_host_start(what, is_shipped, &offers, error);
    if (!host)
        return false;
    const bool is_new = !code->source.host;
    if (!is_new && offers != code->offers)
        return bt_refuse(
            error, "it offers other things than when it was first loaded; start the program again");
    pthread_mutex_lock(&code->source.lock);
    bt_free(code->source.host);
    code->source.host = bt_keep(&host);
    pthread_mutex_unlock(&code->source.lock);
    if (!is_new)
        return true;
    const beamtrain_scheme proxy = bt_proxy_scheme(offers);
    code->array = bt_proxy_array(&code->source);
    return offer(code, offers, &proxy, error);
}

static bool is_unchanged(const struct stat *was, const struct stat *is)
{
    return was->st_dev == is->st_dev && was->st_ino == is->st_ino && was->st_size == is->st_size &&
           was->st_mtim.tv_sec == is->st_mtim.tv_sec && was->st_mtim.tv_nsec == is->st_mtim.tv_nsec;
}

static bool load(const char *path, char name[BT_CODE_NAME_BYTES], bt_error *error)
{
    char real[PATH_MAX];
    struct stat file;
    if (getenv(BT_HOST_VARIABLE))
        return bt_refuse(error, "a file that is being loaded cannot load another; put that part "
                                "under `if __name__ == \"__main__\":`");
    if (!bt_code_is_file(path))
        return bt_refuse(error, "code must be a Python file (.py) or a plug-in (.so)");
    if (!realpath(path, real) || stat(real, &file) != 0)
        return bt_refuse(error, "%s", strerror(errno));
    if (!bt_code_is_file(real))
        snprintf(real, sizeof real, "%s", path);
    const char *base = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    char stem[NAME_MAX + 1];
    snprintf(stem, sizeof stem, "%.*s", (int)(strrchr(base, '.') - base), base);
    known_code *code = find(stem);
    if (code && *code->path && strcmp(code->path, real) != 0)
        return bt_refuse(error, "%.300s is loaded under the name %s already", code->path,
                         code->name);
    if (!(code && *code->path) && !(code = reserve(stem, error)))
        return false;
    memcpy(name, code->name, sizeof code->name);
    if (!is_unchanged(&code->file, &file) && !start_host(code, real, false, error))
        return false;
    code->file = file;
    memcpy(code->path, real, sizeof real);
    return true;
}

bool bt_code_is_file(const char *word)
{
    return bt_has_ending(word, ".py") || bt_has_ending(word, ".so");
}

bool bt_code_load(const char *path, char name[BT_CODE_NAME_BYTES], bt_error *error)
{
    pthread_mutex_lock(&lock);
    const bool loaded = load(path, name, error);
    pthread_mutex_unlock(&lock);
    return loaded || bt_locate(error, "%s", path);
}

bool beamtrain_load_code(const char *path, beamtrain_error *error)
{
    char name[BT_CODE_NAME_BYTES];
    return bt_code_load(path, name, error);
}

bool bt_code_load_from_environment(bt_error *error)
{
    const char *list = getenv(BT_HOST_VARIABLE) ? NULL : getenv(BT_CODE_VARIABLE);
    const char *separator = list && strchr(list, '\n') ? "\n" : ":";
    for (const char *at = list; at && *(at += strspn(at, separator));
         at += strcspn(at, separator)) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%.*s", (int)strcspn(at, separator), at);
        if (!beamtrain_load_code(path, error))
            return bt_locate(error, BT_CODE_VARIABLE);
    }
    return true;
}

void bt_code_export(void)
{
    static char list[MAX_CODES * PATH_MAX];
    pthread_mutex_lock(&lock);
    char *end = list;
    for (size_t i = 0; i < n_codes; i++)
        end += *codes[i].path ? sprintf(end, "%s\n", codes[i].path) : 0;
    if (end > list)
        setenv(BT_CODE_VARIABLE, list, 1);
    pthread_mutex_unlock(&lock);
}

bool bt_code_find_scheme(const char *word, bool may_load, unsigned *index, bt_error *error)
{
    char name[BT_CODE_NAME_BYTES];
    if (may_load && bt_code_is_file(word))
        return bt_code_load(word, name, error) &&
               (bt_name_find(bt_scheme_name, name, index, NULL) ||
                bt_refuse(error, "%s has an array, and no scheme", word));
    /* A testbed file may give the file's whole name. */
    const char *base = strrchr(word, '/') ? strrchr(word, '/') + 1 : word;
    snprintf(name, sizeof name, "%.*s", (int)strlen(base) - (bt_code_is_file(base) ? 3 : 0), base);
    bt_error cause;
    return bt_name_find(bt_scheme_name, name, index, &cause) ||
           bt_refuse(error, "%.300s. If it is your own: %s", cause.message, how_to_name);
}

static bool find_array(const char *name, bool or_shipped, bt_array_code *array, bt_error *error)
{
    unsigned index = 0;
    known_code *code = find(name);
    if (!code && or_shipped && bt_name_find(shipped_name, name, &index, NULL) &&
        !((code = reserve(name, error)) && start_host(code, shipped_name(index), true, error)))
        return false;
    const bool is_shipped = code && code->source.host && !*code->path;
    if (!code || (is_shipped && !or_shipped))
        return bt_refuse(error, "it is not tlkcore or phaser, and your own %s", how_to_name);
    *array = code->array;
    return code->offers & BT_OFFERS_ARRAY || bt_refuse(error, "it has a scheme, and no array");
}

bool bt_code_find_array(const char *name, bool or_shipped, bt_array_code *code, bt_error *error)
{
    pthread_mutex_lock(&lock);
    const bool found = find_array(name, or_shipped, code, error);
    pthread_mutex_unlock(&lock);
    return found;
}

bool bt_code_register_array(const char *name, const bt_array_code *code, bt_error *error)
{
    pthread_mutex_lock(&lock);
    known_code *entry = reserve(name, error);
    if (entry)
        entry->array = *code;
    const bool done = entry && offer(entry, BT_OFFERS_ARRAY, NULL, error);
    pthread_mutex_unlock(&lock);
    return done;
}

bool beamtrain_scheme_register(const char *name, const beamtrain_scheme *scheme,
                               beamtrain_error *error)
{
    if (!bt_guest_check(scheme, error))
        return false;
    pthread_mutex_lock(&lock);
    known_code *entry = reserve(name, error);
    const bool done = entry && offer(entry, BT_OFFERS_SCHEME, scheme, error);
    pthread_mutex_unlock(&lock);
    return done;
}
