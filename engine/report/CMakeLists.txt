# A config, a verdict and a run's traffic, summed up for people.
add_library(airlock_report STATIC explanation.cpp overview.cpp run_report.cpp traffic_summary.cpp)
target_link_libraries(airlock_report PUBLIC airlock_config airlock_events airlock_review PRIVATE airlock_route Qt6::Core)
