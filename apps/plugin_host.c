/* The process in which a scheme's plug-in runs. The library starts it. */
#include "code/host.h"

#include <dlfcn.h>
#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("This program is for libbeamtrain to start.\n", stderr);
        return BEAMTRAIN_BAD_INPUT;
    }
    setvbuf(stdout, NULL, _IONBF, 0);
    bt_hosted code = {.fork = fork};
    void *plugin = dlopen(argv[1], RTLD_NOW);
    if (!plugin)
        bt_error_set(&code.refusal, BEAMTRAIN_BAD_INPUT, "it cannot be loaded: %s", dlerror());
    else if (!(code.scheme = dlsym(plugin, "beamtrain_plugin")))
        bt_error_set(&code.refusal, BEAMTRAIN_BAD_INPUT, "it does not define beamtrain_plugin");
    bt_host_serve(&code);
    return 0;
}
