# Static, so that the same program runs on the host and in any guest.
add_executable(network_peer peer_client.cpp peer_main.cpp peer_server.cpp peer_socket.cpp)
target_link_libraries(network_peer PRIVATE Threads::Threads)
airlock_static_program(network_peer)
if(NOT BUILD_TESTING)
    return()
endif()

foreach(name connections_test reach_test)
    airlock_test(${name} ${name}.cpp LABELS vm)
    target_compile_definitions(${name} PRIVATE NETWORK_PEER="$<TARGET_FILE:network_peer>")
    add_dependencies(${name} network_peer)
endforeach()
