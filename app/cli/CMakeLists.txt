find_package(CLI11 REQUIRED)

add_library(airlock_console STATIC console.cpp)
target_link_libraries(airlock_console PUBLIC airlock_events airlock_host PRIVATE airlock_dashboard airlock_terminal)

# A target of its own, so that the unity build reads CLI11 once. CLI11 is slow to optimise, and runs only at startup.
add_library(airlock_grammar OBJECT grammar.cpp grammar/access.cpp grammar/builders.cpp grammar/maintenance.cpp
    grammar/running.cpp grammar/sandboxes.cpp)
target_compile_options(airlock_grammar PRIVATE -O0)
target_compile_definitions(airlock_grammar PRIVATE AIRLOCK_VERSION="${PROJECT_VERSION}")
target_link_libraries(airlock_grammar PRIVATE airlock_sandbox airlock_console CLI11::CLI11 Qt6::Core)

add_executable(airlock acp_command.cpp consent_commands.cpp ports_command.cpp sign_ins_command.cpp ssh_commands.cpp
    terminal_bridge.cpp terminal_dialog.cpp another_agent.cpp approvals_command.cpp attach_command.cpp attachment.cpp
    check_command.cpp completions.cpp config_command.cpp deadline.cpp doctor_command.cpp exec_command.cpp failure.cpp
    images_command.cpp init_command.cpp list_command.cpp logs_command.cpp main.cpp manual_page.cpp monitor_process.cpp
    owned_run.cpp reload_command.cpp remove_command.cpp review_commands.cpp run_ending.cpp secrets_command.cpp
    show_command.cpp start_command.cpp start_config.cpp stop_command.cpp summary.cpp terminal_prompter.cpp
    tools_command.cpp trial_boot.cpp trust_command.cpp)
set_target_properties(airlock PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_BIN_DIR})
target_compile_definitions(airlock PRIVATE AIRLOCK_VERSION="${PROJECT_VERSION}")
target_link_libraries(airlock PRIVATE airlock_sandbox airlock_backend airlock_console airlock_dashboard airlock_route
    airlock_grammar airlock_terminal Qt6::Core)
airlock_host_program(airlock)
add_dependencies(airlock airlock-monitor airlock-service airlock-ssh)
