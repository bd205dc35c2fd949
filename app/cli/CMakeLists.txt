find_package(CLI11 REQUIRED)

add_executable(airlock attachment.cpp console.cpp doctor_command.cpp exec_command.cpp main.cpp remove_command.cpp
    secrets_command.cpp show_command.cpp signals.cpp start_command.cpp stdio_streams.cpp summary.cpp terminal.cpp
    terminal_modes.cpp terminal_prompter.cpp)
set_target_properties(airlock PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_BIN_DIR})
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
target_compile_definitions(airlock PRIVATE AIRLOCK_VERSION="${PROJECT_VERSION}")
target_link_libraries(airlock PRIVATE airlock_sandbox airlock_linux airlock_vault CLI11::CLI11 Qt6::Core)
airlock_host_program(airlock)
add_dependencies(airlock airlockd_initramfs airlock_base_image)
