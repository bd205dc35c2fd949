airlock_test(real_agents_test real_agents_test.cpp agent_project.cpp  LIBRARIES airlock_test_internet airlock_test_x_server Qt6::Core
    LABELS vm slow TIMEOUT 7200)
