# The VM back end for Linux hosts.
add_library(airlock_linux STATIC qemu/backend.cpp qemu/command_line.cpp qemu/file_server.cpp qemu/helper.cpp qemu/jail.cpp)
target_link_libraries(airlock_linux PUBLIC airlock_vm airlock_host)
