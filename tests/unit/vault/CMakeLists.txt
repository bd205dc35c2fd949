find_package(Qt6 REQUIRED COMPONENTS DBus)

airlock_test(vault_test vault_test.cpp LIBRARIES airlock_vault Qt6::DBus)
airlock_test(secrets_command_test secrets_command_test.cpp)
if(TARGET airlock)
    add_dependencies(secrets_command_test airlock)
endif()
