# Finds a project, and proposes a config for it.
add_library(airlock_setup STATIC agent_choices.cpp agent_project.cpp dev_container.cpp dev_container_variables.cpp discovery.cpp learned_rules.cpp
    pack_proposal.cpp proposal.cpp secret_files.cpp)
target_link_libraries(airlock_setup PUBLIC airlock_report airlock_state PRIVATE airlock_workspace airlock_image Qt6::Core)
