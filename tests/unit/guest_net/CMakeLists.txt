# The TUN device needs a guest, so TCP and the forwards are tested in tests/vm/network.
airlock_test(guest_dns_test dns_test.cpp LIBRARIES airlock_guest_net resolv)
airlock_test(guest_trust_test trust_test.cpp LIBRARIES airlock_guest_trust OpenSSL::Crypto)
airlock_test(guest_log_test host_log_test.cpp LIBRARIES airlock_guest)
