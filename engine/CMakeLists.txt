# A library per job. Each links only to those listed before it, and none to a GUI module.
add_subdirectory(host)
add_subdirectory(workspace)
add_subdirectory(policy)
add_subdirectory(events)
add_subdirectory(route)
add_subdirectory(config)
add_subdirectory(vault)
add_subdirectory(image)
add_subdirectory(tools)
add_subdirectory(proxy)
add_subdirectory(filters)
add_subdirectory(admin)
add_subdirectory(project)
add_subdirectory(agent)
add_subdirectory(control)
add_subdirectory(vm)
add_subdirectory(sandbox)

file(GLOB_RECURSE portable ${PROJECT_SOURCE_DIR}/engine/*.cpp ${PROJECT_SOURCE_DIR}/app/*.cpp
    ${PROJECT_SOURCE_DIR}/engine/*.h ${PROJECT_SOURCE_DIR}/app/*.h)
add_custom_command(OUTPUT portable COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Portability.cmake
    COMMAND ${CMAKE_COMMAND} -E touch portable DEPENDS ${portable} COMMENT "Checking for Linux-only calls")
add_custom_target(portability ALL DEPENDS portable)
