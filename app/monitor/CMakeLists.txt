# `airlock start --monitor`. It is a program of its own, so that output which crashes the terminal
# emulator cannot take the VM with it.
find_library(FTXUI_DOM ftxui-dom REQUIRED)
find_library(FTXUI_SCREEN ftxui-screen REQUIRED)
find_path(FTXUI_HEADERS ftxui/dom/elements.hpp REQUIRED)
pkg_check_modules(vterm REQUIRED IMPORTED_TARGET vterm)

add_library(airlock_monitor_screen STATIC guest_screen.cpp input.cpp)
target_link_libraries(airlock_monitor_screen PUBLIC airlock_config ${FTXUI_DOM} ${FTXUI_SCREEN} PRIVATE PkgConfig::vterm)
target_include_directories(airlock_monitor_screen SYSTEM PUBLIC ${FTXUI_HEADERS})

add_library(airlock_monitor_state STATIC monitor_state.cpp)
target_link_libraries(airlock_monitor_state PUBLIC airlock_control airlock_dashboard)

add_executable(airlock-monitor main.cpp network_panel.cpp resource_panel.cpp view.cpp)
set_target_properties(airlock-monitor PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_LIBEXEC_DIR})
target_link_libraries(airlock-monitor PRIVATE airlock_monitor_screen airlock_monitor_state airlock_terminal)
airlock_host_program(airlock-monitor)
