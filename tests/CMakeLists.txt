# airlock_test(NAME SOURCES... [LIBRARIES ...] [LABELS ...] [TIMEOUT seconds]): one QTest program, whose
# class is in the first source.
# Labels: `vm` boots real VMs; `long` takes as long without one; `slow` runs only under `./dev test --all`.
function(airlock_test name)
    cmake_parse_arguments(PARSE_ARGV 1 test "" "TIMEOUT" "LIBRARIES;LABELS")
    # AUTOMOC would have moc read Qt's headers, which takes fifty times as long and changes nothing.
    list(GET test_UNPARSED_ARGUMENTS 0 source)
    cmake_path(GET source STEM stem)
    set(generated ${CMAKE_CURRENT_BINARY_DIR}/${name}_autogen/include)
    file(MAKE_DIRECTORY ${generated})
    add_custom_command(OUTPUT ${generated}/${stem}.moc DEPENDS ${source}
        COMMAND Qt6::moc -i ${CMAKE_CURRENT_SOURCE_DIR}/${source} -o ${generated}/${stem}.moc)
    add_executable(${name} ${test_UNPARSED_ARGUMENTS} ${generated}/${stem}.moc)
    target_include_directories(${name} BEFORE PRIVATE ${generated})
    target_compile_options(${name} PRIVATE -O0) # tests spend their time in the code under test
    target_link_libraries(${name} PRIVATE Qt6::Test airlock_test_support ${test_LIBRARIES})
    airlock_host_program(${name})
    if(NOT test_TIMEOUT)
        set(test_TIMEOUT 600)
    endif()
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES LABELS "${test_LABELS}" TIMEOUT ${test_TIMEOUT}
        ENVIRONMENT QTEST_FUNCTION_TIMEOUT=${test_TIMEOUT}000)
    if(vm IN_LIST test_LABELS OR long IN_LIST test_LABELS)
        set_tests_properties(${name} PROPERTIES COST 1) # else a core idles at the end
    endif()
    if(NOT slow IN_LIST test_LABELS)
        add_dependencies(quick_suites ${name})
    endif()
endfunction()

add_custom_target(quick_suites DEPENDS programs)

set(CMAKE_UNITY_BUILD OFF) # most programs here are one file

# Qt would add each test's folders as definitions, and so keep ccache from serving another checkout.
set_target_properties(Qt6::Test PROPERTIES INTERFACE_COMPILE_DEFINITIONS QT_TESTLIB_LIB)

add_subdirectory(support)
foreach(area host workspace schema config vault image tools proxy filters admin sandbox service cli monitor guest_net)
    add_subdirectory(unit/${area})
endforeach()
if(CMAKE_CROSSCOMPILING)
    add_subdirectory(vm/network) # for the program that the suites run in the guest
    return()
endif()
add_subdirectory(docs)
add_subdirectory(fuzz)
add_subdirectory(vm)
if(AIRLOCK_DESKTOP)
    add_subdirectory(desktop)
endif()
add_subdirectory(bench)
