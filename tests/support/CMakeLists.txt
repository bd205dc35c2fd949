add_library(airlock_test_support STATIC project.cpp run.cpp scratch.cpp service.cpp)
target_compile_options(airlock_test_support PRIVATE -O0)
target_compile_definitions(airlock_test_support PRIVATE
    AIRLOCK_BUILD_DIR="${PROJECT_BINARY_DIR}" AIRLOCK_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(airlock_test_support PUBLIC airlock_host)
