# The guest's kernel and initramfs.

file(GLOB inputs CONFIGURE_DEPENDS *.config build.sh patches/*.patch)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${inputs})
airlock_prebuilt(AIRLOCK_KERNEL_DIR kernel)
file(COPY_FILE ${AIRLOCK_KERNEL_DIR}/vmlinux ${AIRLOCK_DATA_DIR}/vmlinux ONLY_IF_DIFFERENT)

# airlock_initramfs(OUTPUT INIT): an initramfs that holds nothing but the static program INIT.
function(airlock_initramfs output init)
    set(script ${PROJECT_SOURCE_DIR}/kernel/initramfs.sh)
    add_custom_command(OUTPUT ${output} COMMAND ${script} $<TARGET_FILE:${init}> ${output} ${CMAKE_STRIP}
        DEPENDS ${init} ${script})
    add_custom_target(${init}_initramfs ALL DEPENDS ${output})
endfunction()

airlock_initramfs(${AIRLOCK_DATA_DIR}/initramfs.cpio airlockd)
