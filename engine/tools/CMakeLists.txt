# The default registry is npm's own. The build machine's .npmrc files and variables are ignored.
set(AIRLOCK_NPM_REGISTRY "" CACHE STRING "The npm registry of users who configure none; by default, npm's own default")
if(NOT AIRLOCK_NPM_REGISTRY)
    find_program(AIRLOCK_NPM npm NO_CMAKE_FIND_ROOT_PATH)
    if(NOT AIRLOCK_NPM)
        message(FATAL_ERROR "The build asks npm for its default registry. Install npm, or set -DAIRLOCK_NPM_REGISTRY=URL.")
    endif()
    set(home ${CMAKE_CURRENT_BINARY_DIR}/npm-home)
    execute_process(
        COMMAND env -i "PATH=$ENV{PATH}" HOME=${home} ${AIRLOCK_NPM} config get registry --location=global
            --userconfig=${home}/user --globalconfig=${home}/global --no-update-notifier
        WORKING_DIRECTORY / OUTPUT_VARIABLE registry OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    set_property(CACHE AIRLOCK_NPM_REGISTRY PROPERTY VALUE ${registry})
endif()
if(NOT AIRLOCK_NPM_REGISTRY MATCHES "^https?://[^\"\\\\ ]+$")
    message(FATAL_ERROR "AIRLOCK_NPM_REGISTRY must be an https:// or http:// URL.")
endif()

find_package(LibArchive 3.6 REQUIRED)
add_library(airlock_tools STATIC builds.cpp dependency_tree.cpp download.cpp install.cpp launcher.cpp npm_registry.cpp
    npm_settings.cpp package.cpp platform.cpp program.cpp semver.cpp tool_cache.cpp tool_packer.cpp tool_store.cpp)
target_compile_definitions(airlock_tools PRIVATE AIRLOCK_NPM_REGISTRY="${AIRLOCK_NPM_REGISTRY}")
target_link_libraries(airlock_tools PUBLIC airlock_events airlock_host airlock_image
    PRIVATE airlock_workspace LibArchive::LibArchive Qt6::Network Threads::Threads)
