# airlock-service: one process for each sandbox, and the only code that plans, boots and stops one.
add_library(airlock_kept_output STATIC activity_tracker.cpp output_buffer.cpp terminal_filter.cpp)
target_link_libraries(airlock_kept_output PUBLIC airlock_control airlock_terminal)

add_executable(airlock-service claim.cpp followers.cpp held_process.cpp held_terminals.cpp life_cycle.cpp main.cpp
    notifier.cpp outlet.cpp planning_thread.cpp run_account.cpp run_checkpoints.cpp service_calls.cpp)
set_target_properties(airlock-service PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
target_link_libraries(airlock-service PRIVATE airlock_kept_output airlock_sandbox airlock_backend airlock_route Qt6::Core)
airlock_host_program(airlock-service)
add_dependencies(airlock-service airlock-notify airlock_guest_files)
