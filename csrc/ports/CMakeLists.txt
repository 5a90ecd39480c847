# Start-up code, UART and memory map. Link it to a main() to get an image for RFC_BOARD.
add_library(rfc_board INTERFACE)
target_sources(rfc_board INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/cortex_m.c ${CMAKE_CURRENT_SOURCE_DIR}/${RFC_BOARD}/uart.c)
target_include_directories(rfc_board INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_options(rfc_board INTERFACE -L${CMAKE_CURRENT_SOURCE_DIR}/${RFC_BOARD}
                    -T${CMAKE_CURRENT_SOURCE_DIR}/cortex_m.ld -Wl,--gc-sections)

add_executable(firmware main.c protocol.c)
target_link_libraries(firmware rfc_board resilient_fc::core)

# Not for running: each is all of one part of the core, with what it needs of the C library, to be measured.
foreach(part monitor estimator)
    add_executable(${part}_alone $<FILTER:$<TARGET_OBJECTS:rfc_core>,INCLUDE,/${part}_[a-z_]+[.]c[.]>)
    set_target_properties(${part}_alone PROPERTIES LINKER_LANGUAGE C)
    target_link_libraries(${part}_alone m -Wl,--entry=0)
endforeach()
