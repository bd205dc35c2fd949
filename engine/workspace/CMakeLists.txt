# What airlock knows about a project's paths and git's files. The static airlock-guard links it too, so it uses the
# standard library alone.
add_library(airlock_workspace STATIC git_config.cpp git_references.cpp git_settings.cpp host_run_files.cpp
    path_pattern.cpp shell_word.cpp symlinks.cpp)
