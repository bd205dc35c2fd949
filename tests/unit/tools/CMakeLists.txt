add_library(airlock_test_npm STATIC npm_registry_fixture.cpp ../image/scripted_server.cpp)
target_compile_options(airlock_test_npm PRIVATE -O0)
target_link_libraries(airlock_test_npm PUBLIC airlock_test_registry PRIVATE Qt6::Core)

airlock_test(tool_content_test tool_content_test.cpp LIBRARIES airlock_tools airlock_test_npm)
airlock_test(tool_store_test tool_store_test.cpp LIBRARIES airlock_tools airlock_test_npm)
airlock_test(tool_registry_test tool_registry_test.cpp LIBRARIES airlock_tools airlock_test_npm)
