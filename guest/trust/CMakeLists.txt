add_library(airlock_guest_root_folder STATIC root_folder.cpp)
target_link_libraries(airlock_guest_root_folder PUBLIC CapnProto::kj)

add_library(airlock_guest_trust STATIC certificate.cpp der.cpp java_keystore.cpp sha1.cpp trust_stores.cpp)
target_link_libraries(airlock_guest_trust PRIVATE airlock_guest_root_folder)
