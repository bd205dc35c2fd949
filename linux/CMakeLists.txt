# The VM back ends for Linux hosts, and Linux's side of engine/host/system.h.
target_sources(airlock_host PRIVATE system.cpp)

add_library(airlock_guard STATIC guard/interception.cpp guard/judgement.cpp guard/path_rules.cpp)
add_executable(airlock-guard guard/guard_main.cpp)
set_target_properties(airlock-guard PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
target_link_libraries(airlock-guard PRIVATE airlock_guard)
airlock_static_program(airlock-guard) # it runs in a jail, on any host

add_executable(airlock-leash leash/leash_main.cpp)
set_target_properties(airlock-leash PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
airlock_static_program(airlock-leash)

add_library(airlock_backend STATIC vm/backend.cpp vm/cloud_hypervisor.cpp vm/file_server.cpp vm/helper.cpp
    vm/helper_machine.cpp vm/jail.cpp vm/kvm.cpp vm/qemu.cpp vm/qemu_monitor.cpp)
target_link_libraries(airlock_backend PUBLIC airlock_vm airlock_host PRIVATE airlock_schema Qt6::Core)
add_dependencies(airlock_backend airlock-guard airlock-leash)
