# What this machine has: its variables, its git, its session bus and airlock's own files.
add_library(airlock_host STATIC environment.cpp git.cpp installation.cpp session_bus.cpp)
target_link_libraries(airlock_host PUBLIC airlock_base)
