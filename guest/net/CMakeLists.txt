airlock_prebuilt(AIRLOCK_LWIP_DIR lwip)
# Only the parts of lwIP that TCP over IPv4 needs.
set(lwipSources def.c inet_chksum.c init.c ip.c mem.c memp.c netif.c pbuf.c tcp.c tcp_in.c tcp_out.c timeouts.c
    ipv4/ip4.c ipv4/ip4_addr.c)
list(TRANSFORM lwipSources PREPEND ${AIRLOCK_LWIP_DIR}/src/core/)
add_library(airlock_lwip STATIC ${lwipSources})
set_target_properties(airlock_lwip PROPERTIES UNITY_BUILD OFF)
target_include_directories(airlock_lwip SYSTEM PUBLIC lwip_port ${AIRLOCK_LWIP_DIR}/src/include)
target_compile_options(airlock_lwip PRIVATE -Wno-tautological-constant-out-of-range-compare)

add_library(airlock_guest_net STATIC dns_answer.cpp dns_server.cpp forwards.cpp guest_network.cpp interfaces.cpp
    listener.cpp listeners.cpp name_table.cpp packet.cpp process_finder.cpp relay.cpp socket_end.cpp tcp_end.cpp tcp_stack.cpp
    uplink.cpp)
target_link_libraries(airlock_guest_net PUBLIC airlock_schema PRIVATE airlock_lwip airlock_guest_root_directory)
