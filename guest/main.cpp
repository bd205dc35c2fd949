// airlockd: the guest's PID 1.

#include "guest/serve.h"

#include <cstdio>
#include <unistd.h>

int main() {
    if (getpid() != 1) {
        std::fputs("airlockd is the init of airlock's VM, and runs nowhere else.\n", stderr);
        return 2;
    }
    airlock::guest::serveHost();
}
