# Even at -Os, inlining would add up the stack frames of the monitor's parts, and moving branches would copy code.
set_source_files_properties(${PROJECT_SOURCE_DIR}/monitor_all.c TARGET_DIRECTORY rfc_core
                            PROPERTIES COMPILE_OPTIONS "-fconserve-stack;-fno-thread-jumps;-fno-reorder-blocks")

set(RFC_BOARD_LINK_OPTIONS -L${CMAKE_CURRENT_SOURCE_DIR}/${RFC_BOARD} -T${CMAKE_CURRENT_SOURCE_DIR}/cortex_m.ld
    -Wl,--gc-sections)
if(RFC_GUARD)
    include(guard/guard.cmake)
    return()
endif()

# Start-up code, UART and memory map. Link it to a main() to get an image for RFC_BOARD.
add_library(rfc_board INTERFACE)
target_sources(rfc_board INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/cortex_m.c ${CMAKE_CURRENT_SOURCE_DIR}/queue.c
               ${CMAKE_CURRENT_SOURCE_DIR}/${RFC_BOARD}/uart.c)
target_include_directories(rfc_board INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_options(rfc_board INTERFACE ${RFC_BOARD_LINK_OPTIONS})

add_executable(firmware main.c protocol.c)
target_link_libraries(firmware rfc_board resilient_fc::core)

# Not for running: each holds every function of one public header, with what that needs of the C library, to be measured.
foreach(part monitor estimator)
    file(READ ${PROJECT_SOURCE_DIR}/rfc_${part}.h header)
    foreach(option RFC_NO_EXTRA_SENSORS RFC_NO_CALIBRATION)
        if(${option})
            string(REGEX REPLACE "#ifndef ${option}[^#]*#endif" "" header "${header}")
        endif()
    endforeach()
    string(REGEX MATCHALL "rfc_${part}_[a-z_]+[(]" functions "${header}")
    list(TRANSFORM functions REPLACE "(.+)[(]" "-Wl,--require-defined=\\1")
    add_executable(${part}_alone $<TARGET_OBJECTS:rfc_core>)
    set_target_properties(${part}_alone PROPERTIES LINKER_LANGUAGE C)
    target_link_options(${part}_alone PRIVATE ${functions} -Wl,--entry=0,--gc-sections)
endforeach()
