# Errors, text, files and child processes. The system's own directory adds system.cpp.
add_library(airlock_base STATIC child_process.cpp directory.cpp error.cpp failure.cpp files.cpp paths.cpp
    pinned_file.cpp text.cpp tree_copy.cpp)
target_link_libraries(airlock_base PUBLIC CapnProto::kj Threads::Threads)

add_library(airlock_log STATIC log.cpp)
target_link_libraries(airlock_log PUBLIC airlock_base PRIVATE Qt6::Core spdlog::spdlog)
