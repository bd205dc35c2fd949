# What `./dev bench` needs besides airlock itself.
add_executable(floor_init floor_init.cpp)
target_link_options(floor_init PRIVATE -static)
airlock_initramfs(${CMAKE_CURRENT_BINARY_DIR}/floor.cpio floor_init)

add_subdirectory(proxy)

add_custom_target(benchmarks)
add_dependencies(benchmarks floor_init_initramfs proxy_bench_host)
