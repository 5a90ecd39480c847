# The core as the static library resilient_fc::core. Use it with add_subdirectory() and target_link_libraries().
cmake_minimum_required(VERSION 3.18)
project(resilient_fc C)

option(RFC_DOUBLE "Compute in double instead of float" OFF)

file(GLOB RFC_SOURCES CONFIGURE_DEPENDS *.c)
add_library(rfc_core STATIC ${RFC_SOURCES})
add_library(resilient_fc::core ALIAS rfc_core)
target_include_directories(rfc_core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(rfc_core PRIVATE c_std_11)
target_link_libraries(rfc_core PUBLIC m)
if(RFC_DOUBLE)
    target_compile_definitions(rfc_core PUBLIC RFC_DOUBLE)
endif()
# In this order, these undo a parent project's -ffast-math, make a square root one instruction, and fuse multiply-adds.
target_compile_options(rfc_core PRIVATE -fno-fast-math -fno-math-errno -ffp-contract=fast
                       -ffunction-sections -fdata-sections)

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
    set(RFC_WARNINGS -Wall -Wextra -Wpedantic -Wconversion -Wdouble-promotion -Wshadow)
    target_compile_options(rfc_core PRIVATE ${RFC_WARNINGS})
    add_compile_options(${RFC_WARNINGS})
    if(NOT CMAKE_BUILD_TYPE)
        set(CMAKE_BUILD_TYPE Release)
    endif()
    if(NOT RFC_BOARD)
        add_subdirectory(examples)
    endif()
endif()
if(RFC_BOARD)
    add_subdirectory(ports)
endif()
