# Static, so that the same program runs on the host and in any guest.
add_executable(network_peer peer_client.cpp peer_main.cpp peer_server.cpp peer_socket.cpp)
target_link_libraries(network_peer PRIVATE Threads::Threads)
airlock_static_program(network_peer)
if(CMAKE_CROSSCOMPILING)
    return()
endif()

airlock_test(connections_test connections_test.cpp LABELS vm)
airlock_test(reach_test reach_test.cpp LABELS vm)
airlock_test(network_limits_test limits_test.cpp LABELS vm slow)
foreach(name connections_test reach_test network_limits_test)
    add_dependencies(${name} network_peer)
endforeach()
