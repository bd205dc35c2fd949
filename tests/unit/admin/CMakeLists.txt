airlock_test(admin_test admin_test.cpp LIBRARIES airlock_admin Qt6::Core)
