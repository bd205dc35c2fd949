# Tests of the built program. All but the first boot real VMs.
airlock_test(command_line_test command_line_test.cpp LIBRARIES Qt6::Core)
airlock_test(process_test process_test.cpp LABELS vm)
airlock_test(terminal_test terminal_test.cpp LABELS vm)
airlock_test(lifetime_test lifetime_test.cpp LABELS vm)
airlock_test(files_test files_test.cpp LABELS vm)
airlock_test(repeated_boot_test repeated_boot_test.cpp LABELS vm slow TIMEOUT 1800)

add_library(airlock_test_internet STATIC internet.cpp)
target_compile_options(airlock_test_internet PRIVATE -O0)
target_link_libraries(airlock_test_internet PUBLIC airlock_test_proxy airlock_test_registry)
airlock_test(image_test image_test.cpp LIBRARIES airlock_test_internet LABELS vm)
airlock_test(https_test https_test.cpp LIBRARIES airlock_test_internet LABELS vm TIMEOUT 1200)
airlock_test(credentials_test credentials_test.cpp LIBRARIES airlock_test_internet LABELS vm)
airlock_test(engine_test engine_test.cpp LIBRARIES airlock_test_internet airlock_sandbox airlock_linux LABELS vm)
airlock_test(runtimes_test runtimes_test.cpp LIBRARIES airlock_test_internet LABELS vm slow TIMEOUT 1200)

add_subdirectory(network)
