#include "emulator/wire.h"

#include <errno.h>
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
    struct iovec parts[] = {{(void *)message, sizeof *message}, {(void *)bytes, message->size}};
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

double bt_wall_time_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}
