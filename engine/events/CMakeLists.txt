# What the engine tells its front ends and asks of them. Plain values and interfaces only.
add_library(airlock_events INTERFACE)
