# Tests of the built program. All but the first boot real VMs.
airlock_test(command_line_test command_line_test.cpp LIBRARIES Qt6::Core)
airlock_test(process_test process_test.cpp LABELS vm)
airlock_test(terminal_test terminal_test.cpp LABELS vm)
airlock_test(lifetime_test lifetime_test.cpp LABELS vm)
airlock_test(files_test files_test.cpp LABELS vm)
airlock_test(repeated_boot_test repeated_boot_test.cpp LABELS vm slow TIMEOUT 1800)

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/network/CMakeLists.txt)
    add_subdirectory(network)
endif()
