# How every target is compiled, and where the results go.

set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# Two thirds of a file's time goes to the headers that its neighbours read too. So the private names of a
# library's files must differ.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "Compile several files as one")
set(CMAKE_UNITY_BUILD_BATCH_SIZE 8)
# A unity file names its parts by their whole path, which would keep ccache from serving another checkout.
add_compile_options($<$<BOOL:$<TARGET_PROPERTY:UNITY_BUILD>>:-fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=>)

find_program(CCACHE ccache)
if(CCACHE)
    set(CMAKE_C_COMPILER_LAUNCHER ${CCACHE})
    set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

add_compile_options(-ffunction-sections -fdata-sections -fstack-protector-strong
    "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Werror;-Wno-missing-field-initializers>")
add_compile_definitions(_GLIBCXX_ASSERTIONS QT_NO_KEYWORDS)
if(APPLE)
    add_compile_options(-Wno-error) # Homebrew pins no versions
    add_link_options(LINKER:-dead_strip)
else()
    add_link_options(-fuse-ld=lld LINKER:--gc-sections LINKER:--as-needed)
endif()
include_directories(${PROJECT_SOURCE_DIR})

# The build folder is laid out like an installation: programs find these relative to themselves.
set(AIRLOCK_BIN_DIR ${PROJECT_BINARY_DIR}/bin)
set(AIRLOCK_LIBEXEC_DIR ${PROJECT_BINARY_DIR}/libexec/airlock)
set(AIRLOCK_DATA_DIR ${PROJECT_BINARY_DIR}/share/airlock)
file(MAKE_DIRECTORY ${AIRLOCK_BIN_DIR} ${AIRLOCK_LIBEXEC_DIR} ${AIRLOCK_DATA_DIR})
