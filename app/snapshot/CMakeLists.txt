# airlock-snapshot: the only program that parses a project's git data with libgit2. It runs in a jail.
add_executable(airlock-snapshot main.cpp)
set_target_properties(airlock-snapshot PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
target_link_libraries(airlock-snapshot PRIVATE airlock_snapshot Qt6::Core)
airlock_host_program(airlock-snapshot)
