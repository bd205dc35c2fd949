# The proxy with a stand-in guest, and origins to reach through it. Other suites use these too.
add_library(airlock_test_proxy STATIC support/bridge.cpp support/origins.cpp support/rig.cpp)
set_source_files_properties(support/origins.cpp support/rig.cpp PROPERTIES COMPILE_OPTIONS -O0)
target_link_libraries(airlock_test_proxy PUBLIC airlock_proxy airlock_test_support)

foreach(subject connections tls http1 http2 limits message_limits stalls masking)
    airlock_test(proxy_${subject}_test ${subject}_test.cpp LIBRARIES airlock_test_proxy spdlog::spdlog)
endforeach()
set_tests_properties(proxy_http1_test proxy_http2_test proxy_connections_test PROPERTIES COST 0.5) # before the short ones
airlock_test(long_silence_test long_silence_test.cpp LIBRARIES airlock_test_proxy LABELS slow)
