add_library(fake_kvm MODULE fake_kvm.c)
target_compile_options(fake_kvm PRIVATE -fno-sanitize=all) # it is also loaded into the programs that start airlock
target_link_options(fake_kvm PRIVATE -fno-sanitize=all)

airlock_test(kvm_test kvm_test.cpp LIBRARIES Qt6::Core LABELS vm)
airlock_test(silent_kvm_test silent_kvm_test.cpp LABELS vm slow)
add_dependencies(kvm_test fake_kvm)
add_dependencies(silent_kvm_test fake_kvm)
