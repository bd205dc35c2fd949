# Checkpoints and tasks, as the service and the front ends use them. airlock-snapshot does the work on files.
add_library(airlock_timeline STATIC timeline.cpp)
target_link_libraries(airlock_timeline PUBLIC airlock_base PRIVATE Qt6::Core)

add_library(airlock_review STATIC change_text.cpp checkpoints.cpp git_rules.cpp snapshot_helper.cpp)
target_link_libraries(airlock_review PUBLIC airlock_host airlock_state airlock_timeline airlock_vm
    PRIVATE airlock_workspace Qt6::Core)
add_dependencies(airlock_review airlock-snapshot)
