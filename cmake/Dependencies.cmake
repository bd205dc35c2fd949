# The libraries. Three cannot come from binary packages; each is made once and cached, unless its
# variable names a folder.

function(airlock_prebuilt variable name)
    set(${variable} "" CACHE PATH "A ready-made ${name}, as linux/prebuilt.sh makes it")
    if(NOT ${variable})
        if(CMAKE_CROSSCOMPILING)
            set(cross ${CMAKE_SYSTEM_PROCESSOR} --toolchain ${CMAKE_TOOLCHAIN_FILE})
        endif()
        execute_process(COMMAND ${PROJECT_SOURCE_DIR}/linux/prebuilt.sh ${name} ${cross}
            OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
        set(${variable} ${folder} PARENT_SCOPE)
    endif()
endfunction()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/linux/prebuilt.sh)

airlock_prebuilt(AIRLOCK_CAPNP_DIR capnp)

if(CMAKE_CROSSCOMPILING)
    # The schema's compiler must run here.
    execute_process(COMMAND ${PROJECT_SOURCE_DIR}/linux/prebuilt.sh capnp
        OUTPUT_VARIABLE native OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    set(CAPNP_EXECUTABLE ${native}/bin/capnp)
    set(CAPNPC_CXX_EXECUTABLE ${native}/bin/capnpc-c++)
endif()

find_package(Threads REQUIRED)
set(CapnProto_DIR ${AIRLOCK_CAPNP_DIR}/lib/cmake/CapnProto)
find_package(CapnProto 1.1 CONFIG REQUIRED)
find_package(Qt6 6.8 REQUIRED COMPONENTS Core Network Test)
find_package(OpenSSL 3.5 REQUIRED)
find_package(spdlog REQUIRED)
find_package(PkgConfig REQUIRED)
