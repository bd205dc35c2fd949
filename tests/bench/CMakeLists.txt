# What `./dev bench` needs besides airlock itself.
add_executable(floor_init floor_init.cpp)
target_link_options(floor_init PRIVATE -static)
airlock_initramfs(${CMAKE_CURRENT_BINARY_DIR}/floor.cpio floor_init)

add_custom_target(benchmarks)
add_dependencies(benchmarks floor_init_initramfs)

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/proxy/CMakeLists.txt)
    add_subdirectory(proxy)
    add_dependencies(benchmarks proxy_bench_host)
endif()
