add_executable(guest_counter guest_counter.cpp)
airlock_static_program(guest_counter)

airlock_test(emulation_test emulation_test.cpp LABELS vm)
add_dependencies(emulation_test guest_counter)
