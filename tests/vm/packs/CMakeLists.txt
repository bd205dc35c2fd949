# Setup steps, packs, dev containers and Dockerfiles.
add_library(airlock_test_mirror STATIC mirror.cpp)
target_compile_options(airlock_test_mirror PRIVATE -O0)
target_link_libraries(airlock_test_mirror PUBLIC airlock_image airlock_test_internet airlock_test_npm)

airlock_test(setup_steps_test setup_steps_test.cpp LIBRARIES airlock_test_mirror LABELS vm)
airlock_test(pack_install_test pack_install_test.cpp LIBRARIES airlock_test_mirror LABELS vm)
airlock_test(real_packs_test real_packs_test.cpp LIBRARIES airlock_test_mirror LABELS vm slow TIMEOUT 3600)
airlock_test(dockerfile_test dockerfile_test.cpp LIBRARIES airlock_test_mirror LABELS vm slow TIMEOUT 1800)
