add_executable(hostile_guest hostile_guest.cpp raw_attacks.cpp)
target_compile_options(hostile_guest PRIVATE -O0)
target_link_libraries(hostile_guest PRIVATE airlock_schema)
airlock_static_program(hostile_guest)

airlock_test(hostile_guest_test hostile_guest_test.cpp LIBRARIES airlock_control LABELS long)
add_dependencies(hostile_guest_test hostile_guest)
airlock_test(escape_test escape_test.cpp LABELS vm)
