find_package(Qt6 REQUIRED COMPONENTS DBus)
find_package(Qt6Keychain REQUIRED)

add_executable(airlock-keyring keyring_helper.cpp)
set_target_properties(airlock-keyring PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
target_link_libraries(airlock-keyring PRIVATE Qt6Keychain::Qt6Keychain Qt6::DBus)
airlock_host_program(airlock-keyring)

add_library(airlock_vault STATIC cipher.cpp file_stores.cpp keyring_store.cpp store.cpp vault.cpp)
target_link_libraries(airlock_vault PUBLIC airlock_config airlock_host PRIVATE Qt6::Core OpenSSL::Crypto)
add_dependencies(airlock_vault airlock-keyring)
