add_library(airlock_image STATIC cache.cpp digest.cpp image_record.cpp reference.cpp store.cpp)
target_link_libraries(airlock_image PUBLIC airlock_events airlock_host PRIVATE OpenSSL::Crypto Qt6::Core)
add_dependencies(airlock_image airlock_base_image)
