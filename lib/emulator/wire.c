#include "emulator/wire.h"

#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

bool bt_wire_address(const char *path, struct sockaddr_un *address, bt_error *error)
{
    if (!path || !*path)
        path = getenv("BEAMTRAIN_AIR");
    const char *folder = getenv("XDG_RUNTIME_DIR");
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    const size_t room = sizeof address->sun_path;
    const size_t length = path && *path
                              ? snprintf(address->sun_path, room, "%s", path)
                              : snprintf(address->sun_path, room, "%s/beamtrain-air-%u",
                                         folder && *folder ? folder : P_tmpdir, (unsigned)getuid());
    return length < room || bt_refuse(error, "%s...: a socket's path can have at most %zu bytes",
                                      address->sun_path, room - 1);
}

bool bt_wire_send(int socket, const bt_wire_message *message, const void *bytes)
{
    bt_wire_message stamped = *message;
    stamped.sent_s = bt_wall_time_s();
    struct iovec parts[] = {{&stamped, sizeof stamped}, {(void *)bytes, message->size}};
    while (parts[0].iov_len + parts[1].iov_len > 0) {
        ssize_t sent =
            sendmsg(socket, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return false;
        for (size_t i = 0; i < BT_COUNT(parts) && sent > 0; i++) {
            const size_t taken = BT_MIN((size_t)sent, parts[i].iov_len);
            parts[i].iov_base = (char *)parts[i].iov_base + taken;
            parts[i].iov_len -= taken;
            sent -= (ssize_t)taken;
        }
    }
    return true;
}

static bool receive_all(int socket, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t got = recv(socket, (char *)bytes + done, size - done, MSG_WAITALL);
        if (got == 0 || (got < 0 && errno != EINTR))
            return false;
        done += BT_MAX(got, 0);
    }
    return true;
}

bool bt_wire_receive(int socket, bt_wire_message *message, void *bytes)
{
    if (!receive_all(socket, message, sizeof *message) || message->size > BT_WIRE_MAX_BYTES ||
        !receive_all(socket, bytes, message->size))
        return false;
    ((char *)bytes)[message->size] = '\0';
    return true;
}

_Static_assert(offsetof(bt_wire_inbox, bytes) - offsetof(bt_wire_inbox, message) ==
                       sizeof(bt_wire_message) &&
                   offsetof(bt_wire_outbox, samples) - offsetof(bt_wire_outbox, reply) ==
                       2 * sizeof(bt_wire_message),
               "the boxes are laid out as the wire is");

bt_wire_result bt_wire_collect(int socket, bt_wire_inbox *inbox)
{
    const size_t head = sizeof inbox->message;
    char *start = (char *)inbox + offsetof(bt_wire_inbox, message);
    for (;;) {
        const size_t size = inbox->got < head ? 0 : inbox->message.size;
        if (size > BT_WIRE_MAX_BYTES)
            return BT_WIRE_GONE;
        if (inbox->got == head + size) {
            start[inbox->got] = '\0';
            inbox->got = 0;
            return BT_WIRE_WHOLE;
        }
        const ssize_t got =
            recv(socket, start + inbox->got, head + size - inbox->got, MSG_DONTWAIT);
        if (got <= 0)
            return got < 0 && errno == EAGAIN ? BT_WIRE_PART : BT_WIRE_GONE;
        inbox->got += got;
    }
}

bool bt_wire_post(int socket, bt_wire_outbox *outbox, bool with_reply)
{
    const size_t first =
        with_reply ? offsetof(bt_wire_outbox, reply) : offsetof(bt_wire_outbox, block);
    outbox->next = (const char *)outbox + first;
    outbox->left = offsetof(bt_wire_outbox, samples) + outbox->block.size - first;
    return bt_wire_post_more(socket, outbox);
}

bool bt_wire_post_more(int socket, bt_wire_outbox *outbox)
{
    const ssize_t sent = send(socket, outbox->next, outbox->left, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0)
        return errno == EAGAIN;
    outbox->next += sent;
    outbox->left -= sent;
    return true;
}

double bt_wall_time_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}
