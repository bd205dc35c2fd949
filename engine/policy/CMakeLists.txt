pkg_check_modules(psl REQUIRED IMPORTED_TARGET libpsl)
add_library(airlock_policy STATIC address_range.cpp pattern.cpp policy.cpp public_suffix.cpp rule_text.cpp)
target_link_libraries(airlock_policy PRIVATE PkgConfig::psl Qt6::Core) # Qt is for international names
