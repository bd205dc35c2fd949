# The VM back ends for Linux hosts, and Linux's side of engine/base/system.h.
target_sources(airlock_base PRIVATE system.cpp)

find_library(AIRLOCK_SECCOMP_LIBRARY libseccomp.a REQUIRED)
find_library(AIRLOCK_STATIC_CRYPTO_LIBRARY libcrypto.a REQUIRED)
add_library(airlock_guard STATIC guard/change_queue.cpp guard/directory_watches.cpp guard/echo_filter.cpp
    guard/host_locks.cpp guard/watcher.cpp guard/file_guard.cpp guard/git_files.cpp guard/git_index.cpp guard/git_layout.cpp
    guard/guard_options.cpp guard/journal.cpp guard/landlock.cpp guard/path_rules.cpp guard/placement.cpp guard/private_files.cpp
    guard/protections.cpp guard/reporter.cpp guard/repository.cpp guard/rewrites.cpp guard/share_tree.cpp
    guard/stopped_call.cpp guard/supervision.cpp guard/survey.cpp guard/syscall_check.cpp guard/syscall_filter.cpp)
target_link_libraries(airlock_guard PUBLIC airlock_workspace CapnProto::kj PRIVATE ${AIRLOCK_SECCOMP_LIBRARY})
# A test that links this library may have the shared OpenSSL already.
target_link_libraries(airlock_guard PRIVATE
    $<IF:$<STREQUAL:$<TARGET_PROPERTY:NAME>,airlock-guard>,${AIRLOCK_STATIC_CRYPTO_LIBRARY},OpenSSL::Crypto>)
add_executable(airlock-guard guard/guard_main.cpp)
set_target_properties(airlock-guard PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
target_link_libraries(airlock-guard PRIVATE airlock_guard)
airlock_static_program(airlock-guard) # it runs in a jail, on any host

add_executable(airlock-leash leash/leash_main.cpp)
set_target_properties(airlock-leash PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
airlock_static_program(airlock-leash)

add_library(airlock_backend STATIC vm/backend.cpp vm/cloud_hypervisor.cpp vm/file_reports.cpp vm/file_server.cpp vm/helper.cpp
    vm/helper_machine.cpp vm/jail.cpp vm/kvm.cpp vm/qemu.cpp vm/qemu_monitor.cpp vm/share_changes.cpp)
target_link_libraries(airlock_backend PUBLIC airlock_vm airlock_host PRIVATE airlock_schema Qt6::Core)
add_dependencies(airlock_backend airlock-guard airlock-leash)
