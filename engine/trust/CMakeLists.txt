# What a project's config takes from the host, and what of that the user has granted.
add_library(airlock_trust STATIC format1_sentences.cpp host_permissions.cpp local_names.cpp trust.cpp trust_grant.cpp)
target_link_libraries(airlock_trust PUBLIC airlock_report PRIVATE airlock_image airlock_route Qt6::Core)
