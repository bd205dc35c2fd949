# Checkpoints, undo and tasks.
add_library(airlock_test_review STATIC review_project.cpp)
target_compile_options(airlock_test_review PRIVATE -O0)
target_link_libraries(airlock_test_review PUBLIC airlock_test_support airlock_test_lacking_host Qt6::Core)

foreach(subject changes undo undo_git tasks apply)
    airlock_test(${subject}_test ${subject}_test.cpp LIBRARIES airlock_test_review LABELS vm)
endforeach()
airlock_test(undo_property_test undo_property_test.cpp LIBRARIES airlock_test_review LABELS vm)
airlock_test(checkpoint_store_test checkpoint_store_test.cpp LIBRARIES airlock_test_review)
airlock_test(review_kill_test review_kill_test.cpp LIBRARIES airlock_test_review LABELS vm slow TIMEOUT 1800)
