# airlockd: static, and linked to nothing of the host's but the schema.
add_subdirectory(trust)
add_subdirectory(net)

add_executable(airlockd clock.cpp container.cpp filesystem.cpp host_log.cpp inode_budget.cpp launch.cpp main.cpp ports.cpp process.cpp reaper.cpp
    root.cpp supervisor.cpp)
target_link_libraries(airlockd PRIVATE airlock_schema airlock_guest_net airlock_guest_trust)
target_link_options(airlockd PRIVATE -static)
