# The interface that each hypervisor implements, in linux/ and macos/.
add_library(airlock_vm INTERFACE)
target_link_libraries(airlock_vm INTERFACE CapnProto::kj-async)
