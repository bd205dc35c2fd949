# The builds that `./dev test --all` and `./dev fuzz` make, in folders below the plain one.

set(AIRLOCK_SANITIZE "" CACHE STRING "The list for -fsanitize=")
if(AIRLOCK_SANITIZE)
    set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG -gline-tables-only -fno-omit-frame-pointer")
    add_compile_options(-fsanitize=${AIRLOCK_SANITIZE} -fno-sanitize-recover=all)
    add_link_options(-fsanitize=${AIRLOCK_SANITIZE})
    # Compiled in, since the tests give the programs an environment of their own.
    add_library(airlock_sanitizer_options OBJECT ${PROJECT_SOURCE_DIR}/tests/support/sanitizer_options.c)
    target_compile_options(airlock_sanitizer_options PRIVATE -fno-sanitize=all) # libraries for plain programs get it too
    add_link_options($<TARGET_OBJECTS:airlock_sanitizer_options>)
    add_library(airlock_sanitizer_order INTERFACE)
    add_dependencies(airlock_sanitizer_order airlock_sanitizer_options)
    link_libraries(airlock_sanitizer_order) # so that it is built before any program is linked
endif()

# airlock_static_program(TARGET): no sanitizer links statically, so such a build takes the plain one's program.
function(airlock_static_program target)
    if(NOT AIRLOCK_SANITIZE)
        target_link_options(${target} PRIVATE -static)
        return()
    endif()
    add_dependencies(${target} airlock_sanitizer_options)
    add_custom_command(TARGET ${target} POST_BUILD COMMAND ${CMAKE_COMMAND} -E copy
        ${PROJECT_BINARY_DIR}/../$<PATH:RELATIVE_PATH,$<TARGET_FILE:${target}>,${PROJECT_BINARY_DIR}> $<TARGET_FILE:${target}>)
endfunction()
