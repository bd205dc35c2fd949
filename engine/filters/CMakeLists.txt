# Lua's C++ build raises errors as exceptions, so they unwind our functions properly.
pkg_check_modules(FilterLibraries REQUIRED IMPORTED_TARGET lua5.4-c++ zlib libzstd libbrotlidec)

set(scripting lua/exchange.cpp lua/fields.cpp lua/interpreter.cpp lua/json.cpp lua/libraries.cpp lua/patterns.cpp
    lua/script.cpp)
add_library(airlock_filters STATIC filters.cpp injection.cpp scrubbing.cpp
    base/content_coding.cpp base/replacer.cpp base/request_path.cpp ${scripting})
if(AIRLOCK_SANITIZE MATCHES address)
    # These run on fibers that ASan is not told of, so an exception would leave the marks of their frames behind.
    set_source_files_properties(${scripting} PROPERTIES COMPILE_OPTIONS "-mllvm;-asan-stack=0")
endif()
target_link_libraries(airlock_filters PUBLIC airlock_config airlock_host airlock_http airlock_policy
    PRIVATE PkgConfig::FilterLibraries spdlog::spdlog)
