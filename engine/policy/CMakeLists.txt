add_library(airlock_policy STATIC pattern.cpp policy.cpp)
target_link_libraries(airlock_policy PRIVATE Qt6::Core) # for international names
