add_library(airlock_host STATIC child_process.cpp environment.cpp error.cpp files.cpp git.cpp installation.cpp
    session_bus.cpp paths.cpp pinned_file.cpp text.cpp)
target_link_libraries(airlock_host PUBLIC CapnProto::kj)
