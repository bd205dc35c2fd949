# Where a sandbox's files are, their formats, and who may use them.
add_library(airlock_state STATIC project_record.cpp removal.cpp state_folder.cpp)
target_link_libraries(airlock_state PUBLIC airlock_config PRIVATE airlock_image Qt6::Core)
