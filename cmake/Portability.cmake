# cmake -P Portability.cmake: fails if the engine or a front end uses what only Linux has. Such calls belong
# behind engine/base/system.h.
set(headers "linux/|asm/|sys/(epoll|eventfd|signalfd|timerfd|inotify|prctl|sendfile|syscall|sysinfo|vfs)\\.h|endian\\.h|pty\\.h")
set(calls "pipe2|accept4|dup3|ppoll|memfd_create|renameat2|close_range|syncfs|fdatasync|fallocate|prctl|sigtimedwait|getrandom|memrchr|unshare|sched_getaffinity")
set(names "SOCK_CLOEXEC|SOCK_NONBLOCK|O_PATH|O_TMPFILE|SO_PEERCRED|POLLRDHUP|AF_VSOCK|TCP_KEEPIDLE|st_[acm]tim[^e]|\"/proc/|\"/sys/")

cmake_path(GET CMAKE_CURRENT_LIST_DIR PARENT_PATH top)
file(GLOB_RECURSE sources ${top}/engine/*.cpp ${top}/engine/*.h ${top}/app/*.cpp ${top}/app/*.h)
foreach(source ${sources})
    file(STRINGS ${source} found REGEX "#include <(${headers})|[^a-zA-Z_.>](${calls})\\(|${names}")
    if(found)
        message(SEND_ERROR "${source} uses what only Linux has:\n${found}")
    endif()
endforeach()
