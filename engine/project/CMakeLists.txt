# What can be known of a project, and done to it, without a VM.
add_library(airlock_project STATIC agent_project.cpp demands.cpp discovery.cpp explanation.cpp learning.cpp local_names.cpp
    log.cpp secret_files.cpp overview.cpp project_record.cpp proposal.cpp removal.cpp state_folder.cpp tally.cpp trust.cpp)
target_link_libraries(airlock_project PUBLIC airlock_config airlock_events
    PRIVATE airlock_image airlock_route Qt6::Core spdlog::spdlog)
