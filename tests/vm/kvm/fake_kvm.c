// Preloaded into airlock, it stands in for /dev/kvm and the CPU's flags. FAKE_KVM names the step that fails, if any.
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/kvm.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static int isSetTo(const char* mode) {
    const char* chosen = getenv("FAKE_KVM");
    return chosen != NULL && strcmp(chosen, mode) == 0;
}

static int failWith(int error) {
    errno = error;
    return -1;
}

static int fileWith(const char* text) {
    const int file = memfd_create("fake-kvm", MFD_CLOEXEC);
    return pwrite(file, text, strlen(text), 0) < 0 ? -1 : file;
}

int open(const char* path, int flags, ...) {
    if (strcmp(path, "/proc/cpuinfo") == 0) {
        return fileWith(isSetTo("no-extensions") ? "processor\t: 0\nflags\t\t: fpu svm_lock hypervisor\n"
                                                 : "processor\t: 0\nflags\t\t: fpu svm\n");
    }
    if (strcmp(path, "/dev/kvm") == 0) {
        if (isSetTo("no-device")) return failWith(ENOENT);
        if (isSetTo("no-permission")) return failWith(EACCES);
        return isSetTo("device-filtered") ? failWith(EPERM) : fileWith("");
    }
    va_list rest;
    va_start(rest, flags);
    const mode_t mode = va_arg(rest, mode_t);
    va_end(rest);
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

int ioctl(int file, unsigned long request, ...) {
    if (request == KVM_GET_API_VERSION) return KVM_API_VERSION;
    if (request == KVM_CREATE_VM) return isSetTo("busy") ? failWith(EBUSY) : fileWith("");
    if (request == KVM_CREATE_VCPU) return isSetTo("no-vcpu") ? failWith(EINVAL) : fileWith("");
    va_list rest;
    va_start(rest, request);
    void* argument = va_arg(rest, void*);
    va_end(rest);
    return (int)syscall(SYS_ioctl, file, request, argument);
}
