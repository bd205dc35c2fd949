# What host and guest see of each other's work in shared files.
foreach(subject coherence file_events locks mounted_files)
    airlock_test(${subject}_test ${subject}_test.cpp LIBRARIES airlock_test_internet airlock_test_lacking_host LABELS vm)
endforeach()
airlock_test(vite_test vite_test.cpp LIBRARIES airlock_test_internet LABELS vm slow)
