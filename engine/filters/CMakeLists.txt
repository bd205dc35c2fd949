pkg_check_modules(FilterLibraries REQUIRED IMPORTED_TARGET zlib libzstd libbrotlidec)

set(scripting lua/exchange.cpp lua/fields.cpp lua/script.cpp)
add_library(airlock_filters STATIC filters.cpp injection.cpp scrubbing.cpp
    base/content_coding.cpp base/replacer.cpp base/request_path.cpp ${scripting})
if(AIRLOCK_SANITIZE MATCHES address)
    # For the reason in engine/lua/CMakeLists.txt.
    set_source_files_properties(${scripting} PROPERTIES COMPILE_OPTIONS "-mllvm;-asan-stack=0")
endif()
target_link_libraries(airlock_filters PUBLIC airlock_config airlock_host airlock_http airlock_policy
    PRIVATE airlock_lua PkgConfig::FilterLibraries spdlog::spdlog)
