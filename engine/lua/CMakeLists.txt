# The restricted Lua in which middleware and packs run.
# Lua's C++ build raises errors as exceptions, so they unwind our functions properly.
pkg_check_modules(Lua REQUIRED IMPORTED_TARGET GLOBAL lua5.4-c++)
add_library(airlock_lua STATIC interpreter.cpp json.cpp libraries.cpp patterns.cpp)
if(AIRLOCK_SANITIZE MATCHES address)
    # These run on fibers that ASan is not told of, so an exception would leave the marks of their frames behind.
    target_compile_options(airlock_lua PRIVATE "SHELL:-mllvm -asan-stack=0")
endif()
target_link_libraries(airlock_lua PUBLIC airlock_base CapnProto::kj-async PkgConfig::Lua)
