# The work of airlock-snapshot: checkpoints, diffs, undo, and a task's copy and branch. It reads what a guest has
# written, so only that helper links it.
pkg_check_modules(libgit2 REQUIRED IMPORTED_TARGET libgit2>=1.7)
find_package(ZLIB REQUIRED)
add_library(airlock_snapshot STATIC actions.cpp authors.cpp comparison.cpp flags.cpp history.cpp ignore_rules.cpp
    libgit.cpp objects.cpp pack.cpp refs.cpp restorer.cpp retention.cpp scan.cpp task_apply.cpp task_copy.cpp
    task_files.cpp task_origin.cpp transfer.cpp tree.cpp undo_git.cpp undo_plan.cpp)
target_link_libraries(airlock_snapshot PUBLIC airlock_timeline airlock_workspace PkgConfig::libgit2
    PRIVATE OpenSSL::Crypto Qt6::Core ZLIB::ZLIB)
