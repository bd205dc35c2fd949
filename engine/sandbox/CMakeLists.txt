add_library(airlock_sandbox STATIC acceleration.cpp boot_spec.cpp change_watch.cpp credentials.cpp daemons.cpp
    diagnosis.cpp disk.cpp file_events.cpp first_contact.cpp git_leftovers.cpp git_review.cpp guarded_network.cpp guest_git.cpp guest_link.cpp guest_log.cpp
    guest_software.cpp health.cpp host_values.cpp image_choice.cpp live_policy.cpp outer_repository.cpp plan.cpp
    protection.cpp sandbox.cpp secret_command.cpp share_monitor.cpp shares.cpp synced_file.cpp synced_files.cpp large_file.cpp unsaved_files.cpp trial_boot.cpp vm_output.cpp)
target_link_libraries(airlock_sandbox
    PUBLIC airlock_agent airlock_config airlock_control airlock_events airlock_image airlock_project airlock_schema
        airlock_tools airlock_vault airlock_vm
    PRIVATE airlock_admin airlock_filters airlock_proxy Qt6::Core)
