# HTTP messages and the Filter interface: all that a filter needs of the proxy.
add_library(airlock_http STATIC http/message.cpp)
target_link_libraries(airlock_http PUBLIC CapnProto::kj-async)
