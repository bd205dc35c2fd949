# What `./dev bench` needs besides airlock itself.
add_executable(floor_init floor_init.cpp)
airlock_static_program(floor_init)
airlock_initramfs(${CMAKE_CURRENT_BINARY_DIR}/floor.cpio floor_init)

add_executable(pull_bench pull_bench.cpp)
target_link_libraries(pull_bench PRIVATE airlock_image airlock_test_support Qt6::Core)
airlock_host_program(pull_bench)

add_executable(tool_bench tool_bench.cpp)
target_link_libraries(tool_bench PRIVATE airlock_tools airlock_test_support Qt6::Core)
airlock_host_program(tool_bench)

add_subdirectory(proxy)

add_custom_target(benchmarks)
add_dependencies(benchmarks floor_init_initramfs proxy_bench_host pull_bench tool_bench)
if(AIRLOCK_DESKTOP)
    add_dependencies(benchmarks desktop_bench)
endif()
