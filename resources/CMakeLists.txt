# builtin:base, made from the Debian packages of the system that builds it.
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
find_program(MKFS_EROFS mkfs.erofs REQUIRED)
file(GLOB_RECURSE recipe CONFIGURE_DEPENDS base/root/*)
add_custom_command(OUTPUT ${AIRLOCK_DATA_DIR}/base/image.json ${AIRLOCK_DATA_DIR}/base/base.erofs
    BYPRODUCTS ${AIRLOCK_DATA_DIR}/base/packages.txt
    COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/base/build.py ${MKFS_EROFS} ${AIRLOCK_DATA_DIR}/base
        ${CMAKE_SYSROOT}
    DEPENDS base/build.py base/toolbox.sh ${recipe} /var/lib/dpkg/status
    COMMENT "Making the built-in image" VERBATIM)
add_custom_target(airlock_base_image ALL DEPENDS ${AIRLOCK_DATA_DIR}/base/image.json)

# All that a guest boots from.
add_custom_target(airlock_guest_files)
add_dependencies(airlock_guest_files airlockd_initramfs airlock_base_image)
