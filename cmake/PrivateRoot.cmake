# Makes what is built inside the private Debian 13 root run on the host as it is, with nothing set
# in the environment that could leak into other programs.

set(AIRLOCK_ROOT "$ENV{AIRLOCK_ROOT}" CACHE PATH "The private root that this build runs in, as the host names it")

# airlock_host_program(TARGET): TARGET runs on the host.
function(airlock_host_program target)
    if(NOT AIRLOCK_ROOT)
        return()
    endif()
    # DT_RPATH, unlike DT_RUNPATH, also serves the libraries' own needs.
    target_link_options(${target} PRIVATE LINKER:--dynamic-linker=${rootLoader} LINKER:--disable-new-dtags
        LINKER:-rpath,${rootLibraries})
    set_target_properties(${target} PROPERTIES SKIP_BUILD_RPATH ON)
    target_link_options(${target} PRIVATE LINKER:--push-state,--no-as-needed,${proxyLibraries},--pop-state)
    file(CONFIGURE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/qt.conf CONTENT "${qtConf}")
endfunction()

if(AIRLOCK_ROOT)
    set(libraries usr/lib/${CMAKE_LIBRARY_ARCHITECTURE})
    file(GLOB loader RELATIVE / /${libraries}/ld-linux-*.so.*)
    set(rootLoader ${AIRLOCK_ROOT}/${loader})
    set(rootLibraries ${AIRLOCK_ROOT}/${libraries}:${AIRLOCK_ROOT}/${libraries}/libproxy)
    # Qt Network needs libproxy, which has a run path of its own and so would look on the host. What
    # it and its back end need is therefore loaded first, as a need of the program.
    set(backEnd /${libraries}/libproxy/libpxbackend-1.0.so)
    execute_process(COMMAND ${CMAKE_READELF} -d ${backEnd} OUTPUT_VARIABLE dynamicSection COMMAND_ERROR_IS_FATAL ANY)
    string(REGEX MATCHALL "lib[^[ /]+\\.so\\.[0-9]+" proxyLibraries "${dynamicSection}")
    list(TRANSFORM proxyLibraries PREPEND -l:)
    list(JOIN proxyLibraries , proxyLibraries)
    string(PREPEND proxyLibraries ${backEnd},)
    set(qtConf "[Paths]\nPrefix=${AIRLOCK_ROOT}/usr\nPlugins=${AIRLOCK_ROOT}/${libraries}/qt6/plugins\n")
    string(APPEND qtConf "QmlImports=${AIRLOCK_ROOT}/${libraries}/qt6/qml\n")
    file(CONFIGURE OUTPUT ${AIRLOCK_BIN_DIR}/qt.conf CONTENT "${qtConf}")

    # Each helper gets a script that starts it through the root's loader. The jails follow `root`.
    file(CREATE_LINK ${AIRLOCK_ROOT} ${AIRLOCK_LIBEXEC_DIR}/root SYMBOLIC)
    foreach(program bin/qemu-system-${CMAKE_SYSTEM_PROCESSOR} libexec/virtiofsd bin/bwrap bin/mkfs.erofs
            bin/dump.erofs sbin/mke2fs sbin/e2fsck)
        cmake_path(GET program FILENAME name)
        set(settings "")
        set(options "")
        if(name MATCHES "^qemu")
            set(settings "export QEMU_MODULE_DIR=\"$root/${libraries}/qemu\"\n")
            set(options " -L \"$root/usr/share/qemu\" -L \"$root/usr/share/seabios\"")
        elseif(name STREQUAL "mke2fs")
            set(settings "export MKE2FS_CONFIG=\"$root/etc/mke2fs.conf\"\n")
        endif()
        configure_file(${PROJECT_SOURCE_DIR}/linux/helper.sh.in ${AIRLOCK_LIBEXEC_DIR}/${name} @ONLY
            FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    endforeach()
endif()
