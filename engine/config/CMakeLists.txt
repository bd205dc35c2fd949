find_package(tomlplusplus 3.4 REQUIRED)
find_package(yaml-cpp 0.8 REQUIRED)

# Every file in presets/ is compiled in, under its own name.
file(GLOB presetFiles CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/presets/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${presetFiles})
set(presetTable "")
foreach(presetFile ${presetFiles})
    cmake_path(GET presetFile STEM name)
    file(READ ${presetFile} text)
    string(APPEND presetTable "        {\"${name}\", R\"preset(${text})preset\"},\n")
endforeach()
configure_file(built_in_presets.cpp.in built_in_presets.cpp @ONLY)

add_library(airlock_config STATIC
    decoding.cpp document.cpp field.cpp json_syntax.cpp loader.cpp managed.cpp monitor_settings.cpp
    edit/edit.cpp edit/editor.cpp edit/splices.cpp edit/toml_statements.cpp network_section.cpp presets.cpp
    sandbox_sections.cpp settings.cpp size.cpp spelling.cpp substitution.cpp syntax.cpp toml_syntax.cpp tree.cpp
    yaml_syntax.cpp ${CMAKE_CURRENT_BINARY_DIR}/built_in_presets.cpp)
target_link_libraries(airlock_config
    PUBLIC airlock_host airlock_policy
    PRIVATE Qt6::Core tomlplusplus::tomlplusplus yaml-cpp::yaml-cpp)
