find_package(Qt6 REQUIRED COMPONENTS DBus)
find_package(Qt6Keychain REQUIRED)

add_executable(airlock-keyring keyring_helper.cpp)
set_target_properties(airlock-keyring PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
target_link_libraries(airlock-keyring PRIVATE Qt6Keychain::Qt6Keychain Qt6::DBus)
airlock_host_program(airlock-keyring)
if(NOT APPLE)
    # QtKeychain loads libsecret at run time. Linking it makes the packages carry it, so the host needs none.
    target_link_options(airlock-keyring PRIVATE LINKER:--push-state,--no-as-needed,-l:libsecret-1.so.0,--pop-state)
endif()

add_library(airlock_vault STATIC cipher.cpp file_stores.cpp keyring_store.cpp store.cpp vault.cpp)
target_link_libraries(airlock_vault PUBLIC airlock_config airlock_host PRIVATE Qt6::Core OpenSSL::Crypto)
add_dependencies(airlock_vault airlock-keyring)
