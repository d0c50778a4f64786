#include "code/call.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { MAX_BYTES = 1 << 26 };

typedef union {
    struct cmsghdr header;
    char room[CMSG_SPACE(sizeof(int))];
} descriptor_message;

void *bt_bytes_extend(bt_bytes *bytes, size_t size)
{
    const size_t needed = bytes->size + size;
    if (size > MAX_BYTES || needed > MAX_BYTES)
        return NULL;
    if (needed >= bytes->capacity) {
        void *larger = bt_resize(bytes->bytes, 2 * needed + 1, 1, NULL);
        if (!larger)
            return NULL;
        *bytes = (bt_bytes){larger, bytes->size, 2 * needed + 1};
    }
    bytes->size = needed;
    return (char *)bytes->bytes + needed - size;
}

/* `control` goes with the first bytes. */
static bool transfer(int socket, bool sends, void *bytes, size_t size, descriptor_message *control)
{
    while (size > 0) {
        struct msghdr message = {.msg_iov = &(struct iovec){bytes, size},
                                 .msg_iovlen = 1,
                                 .msg_control = control,
                                 .msg_controllen = control ? sizeof *control : 0};
        const ssize_t done = sends ? sendmsg(socket, &message, MSG_NOSIGNAL)
                                   : recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
        if (done < 0 && errno == EINTR)
            continue;
        if (done <= 0) {
            errno = done ? errno : ECONNRESET;
            return false;
        }
        bytes = (char *)bytes + done;
        size -= done;
        control = NULL;
    }
    return true;
}

bool bt_call_send(int socket, const bt_code_call *call, const void *bytes, int passed)
{
    descriptor_message control = {.room = {0}};
    control.header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof passed), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(&control.header), &passed, sizeof passed);
    return transfer(socket, true, (void *)call, sizeof *call, passed < 0 ? NULL : &control) &&
           transfer(socket, true, (void *)bytes, call->size, NULL);
}

bool bt_call_receive(int socket, bt_code_call *call, bt_bytes *bytes, int *passed)
{
    descriptor_message control = {.room = {0}};
    if (!transfer(socket, false, call, sizeof *call, passed ? &control : NULL))
        return false;
    if (passed && control.header.cmsg_type == SCM_RIGHTS)
        memcpy(passed, CMSG_DATA(&control.header), sizeof *passed);
    call->error.message[sizeof call->error.message - 1] = '\0';
    bytes->size = 0;
    void *room = bt_bytes_extend(bytes, call->size);
    return room && transfer(socket, false, room, call->size, NULL);
}

double bt_code_time_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
