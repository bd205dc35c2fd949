// The least that an init can do. A VM that boots to this is the floor for airlock's start time.

#include <sys/reboot.h>
#include <unistd.h>

int main() {
    if (getpid() != 1) return 2;
    (void)!write(STDOUT_FILENO, "floor\n", 6);
    return reboot(RB_AUTOBOOT);
}
