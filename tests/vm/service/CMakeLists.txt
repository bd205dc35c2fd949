# Sandboxes that outlive their terminal.
airlock_test(detach_test detach_test.cpp LIBRARIES Qt6::Core LABELS vm)
airlock_test(attach_terminal_test attach_terminal_test.cpp LABELS vm)
airlock_test(bad_clients_test bad_clients_test.cpp LIBRARIES airlock_control LABELS vm)
airlock_test(notifications_test notifications_test.cpp LIBRARIES airlock_test_x_server LABELS vm)
