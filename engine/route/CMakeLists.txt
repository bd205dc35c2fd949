# The host's own way out, which pulls and the proxy both take.
add_library(airlock_route STATIC address.cpp corporate_proxy.cpp system_roots.cpp)
target_link_libraries(airlock_route PUBLIC airlock_host airlock_policy)
if(APPLE)
    target_link_libraries(airlock_route PRIVATE Qt6::Network)
endif()
