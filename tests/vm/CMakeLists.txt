# Tests of the built program. Those labelled `vm` boot real VMs.
airlock_test(command_line_test command_line_test.cpp LIBRARIES Qt6::Core)
airlock_test(process_test process_test.cpp LABELS vm)
airlock_test(terminal_test terminal_test.cpp LABELS vm)
airlock_test(lifetime_test lifetime_test.cpp LABELS vm)
airlock_test(files_test files_test.cpp LABELS vm)
airlock_test(repeated_boot_test repeated_boot_test.cpp LABELS vm slow TIMEOUT 1800)

add_library(airlock_test_internet STATIC internet.cpp round_trip.cpp)
target_compile_options(airlock_test_internet PRIVATE -O0)
target_link_libraries(airlock_test_internet PUBLIC airlock_test_proxy airlock_test_registry)
airlock_test(image_test image_test.cpp LIBRARIES airlock_test_internet LABELS vm)
airlock_test(builtin_image_test builtin_image_test.cpp LIBRARIES airlock_test_internet LABELS vm)
airlock_test(shell_environment_test shell_environment_test.cpp LIBRARIES airlock_test_internet LABELS vm)
airlock_test(https_test https_test.cpp LIBRARIES airlock_test_internet LABELS vm TIMEOUT 1200)
airlock_test(credentials_test credentials_test.cpp LIBRARIES airlock_test_internet LABELS vm)
airlock_test(engine_test engine_test.cpp LIBRARIES airlock_test_internet airlock_sandbox airlock_backend LABELS vm)
airlock_test(runtimes_test runtimes_test.cpp LIBRARIES airlock_test_internet LABELS vm slow TIMEOUT 1200)

foreach(subject approvals ci agents managed monitor project_trust protection daemons)
    airlock_test(${subject}_test ${subject}_test.cpp LIBRARIES airlock_test_internet Qt6::Core LABELS vm)
endforeach()
foreach(subject run run_setup git subdirectory secret_command)
    airlock_test(${subject}_test ${subject}_test.cpp LIBRARIES airlock_test_internet LABELS vm)
endforeach()
airlock_test(guest_tools_test guest_tools_test.cpp LIBRARIES airlock_test_internet airlock_test_npm LABELS vm)
airlock_test(docker_test docker_test.cpp LIBRARIES airlock_test_internet airlock_image LABELS vm slow TIMEOUT 1800)
airlock_test(project_commands_test project_commands_test.cpp LIBRARIES Qt6::Core)

airlock_test(backends_test backends_test.cpp LIBRARIES airlock_test_internet LABELS vm slow TIMEOUT 3600)
airlock_test(packages_test packages_test.cpp LIBRARIES airlock_test_internet airlock_test_x_server
    LABELS vm slow TIMEOUT 1800)

airlock_test(stored_formats_test stored_formats_test.cpp LABELS vm)
airlock_test(shortage_test shortage_test.cpp LABELS vm slow)
airlock_test(mount_limits_test mount_limits_test.cpp LABELS vm slow)
airlock_test(kill_test kill_test.cpp LIBRARIES airlock_test_internet LABELS vm slow TIMEOUT 3600)
airlock_test(soak_test soak_test.cpp LIBRARIES airlock_test_internet LABELS vm slow TIMEOUT 3600)

if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64) # arm64 has instructions for barriers, which QEMU always keeps
    add_subdirectory(emulation)
    add_subdirectory(kvm) # its stand-ins are for x86-64
endif()
add_subdirectory(hostile)
add_subdirectory(network)
add_subdirectory(real_agents)
add_subdirectory(transport)
