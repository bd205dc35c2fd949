pkg_check_modules(FilterPeers REQUIRED IMPORTED_TARGET lua5.4-c++ zlib libzstd libbrotlienc)

add_library(airlock_test_filters STATIC filter_rig.cpp)
target_compile_options(airlock_test_filters PRIVATE -O0)
target_link_libraries(airlock_test_filters
    PUBLIC airlock_filters airlock_test_support PkgConfig::FilterPeers PRIVATE spdlog::spdlog)

airlock_test(middleware_test middleware_test.cpp LIBRARIES airlock_test_filters)
airlock_test(lua_sandbox_test lua_sandbox_test.cpp LIBRARIES airlock_test_filters)
airlock_test(secrets_test secrets_test.cpp LIBRARIES airlock_test_filters)
airlock_test(filters_in_proxy_test filters_in_proxy_test.cpp LIBRARIES airlock_filters airlock_test_proxy)
airlock_test(filter_limits_test filter_limits_test.cpp LIBRARIES airlock_test_filters)
