# The protocol: all that the host and the guest share.
set(CAPNPC_SRC_PREFIX ${PROJECT_SOURCE_DIR})
set(CAPNPC_OUTPUT_DIR ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${CAPNPC_OUTPUT_DIR})
capnp_generate_cpp(sources headers stream.capnp network.capnp supervisor.capnp control.capnp)

add_library(airlock_schema STATIC ${sources} channel.cpp remote_stream.cpp replica.cpp vetting.cpp)
target_include_directories(airlock_schema SYSTEM PUBLIC ${CAPNPC_OUTPUT_DIR})
target_link_libraries(airlock_schema PUBLIC CapnProto::capnp-rpc)
