add_library(airlock_test_support STATIC processes.cpp project.cpp run.cpp scratch.cpp screen.cpp service.cpp)
target_compile_options(airlock_test_support PRIVATE -O0)
# No other file may know a path of the checkout, or ccache could not serve it to another.
set_property(SOURCE scratch.cpp PROPERTY COMPILE_DEFINITIONS
    AIRLOCK_BUILD_DIR="${PROJECT_BINARY_DIR}" AIRLOCK_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(airlock_test_support PUBLIC airlock_host)

add_library(airlock_test_lacking_host STATIC lacking_host.cpp)
target_link_libraries(airlock_test_lacking_host PRIVATE seccomp)

add_library(airlock_test_x_server STATIC x_server.cpp)
target_compile_options(airlock_test_x_server PRIVATE -O0)
target_link_libraries(airlock_test_x_server PUBLIC airlock_test_support PRIVATE airlock_log)
