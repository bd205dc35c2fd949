# HTTP messages and the Filter interface: all that a filter needs of the proxy.
add_library(airlock_http STATIC http/masking.cpp http/message.cpp)
target_link_libraries(airlock_http PUBLIC CapnProto::kj-async PRIVATE airlock_host)

pkg_check_modules(llhttp REQUIRED IMPORTED_TARGET GLOBAL libllhttp>=9.2)
pkg_check_modules(nghttp2 REQUIRED IMPORTED_TARGET libnghttp2>=1.60)

add_library(airlock_proxy STATIC
    approvals.cpp audit_log.cpp connection.cpp denial.cpp detection.cpp forwarding.cpp inspector.cpp
    local_connection.cpp proxy.cpp remote_connection.cpp
    base/stream.cpp
    dial/connector.cpp dial/dialler.cpp
    http/framing.cpp http/http1_client.cpp http/http1_reader.cpp http/http1_server.cpp
    http/http2_client.cpp http/http2_server.cpp http/http2_session.cpp http/pool.cpp
    tls/authority.cpp tls/session.cpp)
target_link_libraries(airlock_proxy
    PUBLIC airlock_events airlock_host airlock_http airlock_policy airlock_route airlock_schema
    PRIVATE OpenSSL::SSL PkgConfig::llhttp PkgConfig::nghttp2 Qt6::Core spdlog::spdlog Threads::Threads)
