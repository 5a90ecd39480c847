# Start-up code, UART and memory map. Link it to a main() to get an image for RFC_BOARD.
add_library(rfc_board INTERFACE)
target_sources(rfc_board INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/cortex_m.c ${CMAKE_CURRENT_SOURCE_DIR}/${RFC_BOARD}/uart.c)
target_include_directories(rfc_board INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_options(rfc_board INTERFACE -L${CMAKE_CURRENT_SOURCE_DIR}/${RFC_BOARD}
                    -T${CMAKE_CURRENT_SOURCE_DIR}/cortex_m.ld -Wl,--gc-sections)
