# What the text monitor and the desktop app both show, and the words for it.
add_library(airlock_dashboard STATIC dashboard.cpp har.cpp wording.cpp)
target_link_libraries(airlock_dashboard PUBLIC airlock_config airlock_events PRIVATE airlock_http airlock_route Qt6::Core)
target_compile_definitions(airlock_dashboard PRIVATE AIRLOCK_VERSION="${PROJECT_VERSION}")
