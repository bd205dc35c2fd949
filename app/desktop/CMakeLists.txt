# airlock-gui. All but its main() is a library, which the tests drive.
find_package(Qt6 6.8 REQUIRED COMPONENTS DBus Network Qml Quick QuickControls2 QuickWidgets Widgets)
pkg_check_modules(qtermwidget REQUIRED IMPORTED_TARGET qtermwidget6)
qt_policy(SET QTP0001 NEW)
qt_policy(SET QTP0004 NEW)

pkg_check_modules(emulation REQUIRED IMPORTED_TARGET vterm libutf8proc)
add_library(airlock_terminal_stream STATIC terminal/pen.cpp terminal/reflow.cpp terminal/translator.cpp)
target_link_libraries(airlock_terminal_stream PUBLIC airlock_terminal PRIVATE PkgConfig::emulation)

add_library(airlock_desktop_bridge STATIC bridge/dialog_prompter.cpp bridge/jobs.cpp bridge/mailbox.cpp
    bridge/remote_tabs.cpp bridge/remote_terminal.cpp bridge/sandbox_thread.cpp)
target_link_libraries(airlock_desktop_bridge PUBLIC airlock_sandbox PRIVATE airlock_terminal Qt6::Core)

file(GLOB sources CONFIGURE_DEPENDS look/* models/* window/*)
add_library(airlock_desktop STATIC ${sources})
set_target_properties(airlock_desktop PROPERTIES AUTOMOC ON)
target_compile_options(airlock_desktop PRIVATE -O1) # most of the run time is spent in Qt
target_compile_definitions(airlock_desktop PUBLIC AIRLOCK_VERSION="${PROJECT_VERSION}")
target_include_directories(airlock_desktop PRIVATE look models) # where the QML registrations look
target_link_libraries(airlock_desktop
    PUBLIC airlock_desktop_bridge airlock_dashboard airlock_terminal_stream Qt6::Quick Qt6::QuickWidgets Qt6::Widgets PkgConfig::qtermwidget
    PRIVATE airlock_backend airlock_filters airlock_notification Qt6::DBus Qt6::Network Qt6::QuickControls2)

file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/qml/*/*.qml ${PROJECT_SOURCE_DIR}/qml/*.qml)
foreach(page ${pages})
    cmake_path(GET page FILENAME name)
    set_source_files_properties(${page} PROPERTIES QT_RESOURCE_ALIAS ${name})
endforeach()
qt_add_qml_module(airlock_desktop URI Airlock VERSION 1.0 NO_PLUGIN NO_CACHEGEN NO_LINT DEPENDENCIES QtQuick
    OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/qml/Airlock QML_FILES ${pages})
set(resources ${PROJECT_SOURCE_DIR}/resources)
qt_add_resources(airlock_desktop pictures BASE ${resources} FILES ${resources}/icons/airlock.svg
    ${resources}/terminal/airlock-dark.colorscheme ${resources}/terminal/airlock-light.colorscheme)
# Each theme defines every style, since text in a missing style would be invisible.
qt_add_resources(airlock_desktop diffThemes PREFIX /org.kde.syntax-highlighting/themes-addons BASE ${resources}/diff
    FILES ${resources}/diff/dark.theme ${resources}/diff/light.theme)

configure_file(${resources}/terminal/airlock.keytab ${AIRLOCK_DATA_DIR}/airlock.keytab COPYONLY)
# Bundle the fonts, so that the app looks the same on a machine that lacks them.
file(GLOB fonts /usr/share/fonts/truetype/inter-vf/InterVariable.ttf /usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf
    /usr/share/fonts/truetype/dejavu/DejaVuSansMono-Bold.ttf)
file(COPY ${fonts} DESTINATION ${AIRLOCK_DATA_DIR}/fonts)

# airlock_desktop_program(TARGET): links the app into TARGET. No code refers to the QML registrations, so the whole
# archive is linked.
function(airlock_desktop_program target)
    target_link_libraries(${target} PRIVATE "$<LINK_LIBRARY:WHOLE_ARCHIVE,airlock_desktop>" airlock_terminal)
    set_target_properties(${target} PROPERTIES LINK_LIBRARY_OVERRIDE "WHOLE_ARCHIVE,airlock_desktop")
    add_dependencies(${target} airlock-service)
endfunction()

add_executable(airlock-gui main.cpp)
set_target_properties(airlock-gui PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${AIRLOCK_BIN_DIR})
airlock_desktop_program(airlock-gui)
airlock_host_program(airlock-gui)
if(AIRLOCK_ROOT)
    # The highlighter's QML plug-in has a run path of its own, and so would look for this on the host.
    target_link_options(airlock-gui PRIVATE LINKER:--push-state,--no-as-needed,-l:libKF6SyntaxHighlighting.so.6,--pop-state)
endif()
