# The libraries. Three cannot come from binary packages; each is made once and cached, unless its
# variable names a folder.

function(airlock_prebuilt variable name)
    set(${variable} "" CACHE PATH "A ready-made ${name}, as linux/prebuilt.sh makes it")
    if(NOT ${variable})
        execute_process(COMMAND ${PROJECT_SOURCE_DIR}/linux/prebuilt.sh ${name}
            OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
        set(${variable} ${folder} PARENT_SCOPE)
    endif()
endfunction()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/linux/prebuilt.sh)

airlock_prebuilt(AIRLOCK_CAPNP_DIR capnp)
airlock_prebuilt(AIRLOCK_LWIP_DIR lwip)

find_package(Threads REQUIRED)
set(CapnProto_DIR ${AIRLOCK_CAPNP_DIR}/lib/cmake/CapnProto)
find_package(CapnProto 1.1 CONFIG REQUIRED)
find_package(Qt6 6.8 REQUIRED COMPONENTS Core Network Test)
find_package(OpenSSL 3.5 REQUIRED)
find_package(spdlog REQUIRED)
find_package(PkgConfig REQUIRED)
