# Where a sandbox's files are, their formats, and who may use them.
add_library(airlock_state STATIC project_record.cpp removal.cpp sandbox_list.cpp sandbox_lock.cpp state_directory.cpp
    state_keeper.cpp task_directory.cpp)
target_link_libraries(airlock_state PUBLIC airlock_config PRIVATE airlock_host airlock_image Qt6::Core)
