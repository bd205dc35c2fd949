add_library(airlock_sandbox STATIC control_client.cpp control_server.cpp control_socket.cpp credentials.cpp
    diagnosis.cpp disk.cpp guarded_network.cpp guest_log.cpp image_choice.cpp log.cpp plan.cpp remote_process.cpp
    sandbox.cpp shares.cpp state_folder.cpp)
target_link_libraries(airlock_sandbox
    PUBLIC airlock_config airlock_events airlock_image airlock_schema airlock_vm
    PRIVATE airlock_filters airlock_proxy airlock_vault Qt6::Core spdlog::spdlog)
