airlock_test(host_test host_test.cpp)
