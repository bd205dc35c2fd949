# Desktop notifications over D-Bus. A service sends them through airlock-notify, and so needs no D-Bus library itself.
find_package(Qt6 REQUIRED COMPONENTS DBus)
add_library(airlock_notification STATIC bus_notification.cpp)
target_link_libraries(airlock_notification PRIVATE Qt6::DBus)

add_executable(airlock-notify main.cpp)
set_target_properties(airlock-notify PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
target_link_libraries(airlock-notify PRIVATE airlock_notification Qt6::Core)
airlock_host_program(airlock-notify)
