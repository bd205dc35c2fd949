find_package(LibArchive 3.6 REQUIRED)
add_library(airlock_image STATIC cache.cpp digest.cpp erofs.cpp http.cpp image_record.cpp layer.cpp listing.cpp
    manifest.cpp pull.cpp reference.cpp registry.cpp route.cpp run_settings.cpp stack.cpp store.cpp)
target_link_libraries(airlock_image PUBLIC airlock_events airlock_host
    PRIVATE airlock_route LibArchive::LibArchive OpenSSL::Crypto Qt6::Network Threads::Threads)
add_dependencies(airlock_image airlock_base_image)
