# Turns an agent's definition into the credentials, mounts, files and command of one run.
add_library(airlock_agent STATIC agent_credentials.cpp agent_files.cpp agent_state.cpp)
target_link_libraries(airlock_agent PUBLIC airlock_config airlock_events airlock_state airlock_vault
    PRIVATE Qt6::Core)
