# The firmware that speaks MAVLink: guard.elf, and guard.bin for a boot loader. docs/porting.md explains the settings.
add_executable(guard guard/main.c guard/guard.c guard/libm.c ../mavlink/framer.c ../mavlink/reader.c cortex_m.c
               ${RFC_BOARD}/wire.c)
target_include_directories(guard PRIVATE .)
target_compile_options(guard PRIVATE -fno-fast-math -fno-math-errno -ffp-contract=fast -ffunction-sections
                       -fdata-sections -fconserve-stack)
target_compile_definitions(rfc_core PRIVATE RFC_NO_ODOMETERS) # it reads neither flow nor odometry
target_link_options(guard PRIVATE -Wl,--defsym=STACK_BYTES=2560 ${RFC_BOARD_LINK_OPTIONS})
target_link_libraries(guard resilient_fc::core)
add_custom_command(TARGET guard POST_BUILD COMMAND ${CMAKE_OBJCOPY} -O binary $<TARGET_FILE:guard> guard.bin)

function(guard_setting name default least most meaning)
    set(${name} ${default} CACHE STRING "${meaning}")
    if(NOT "${${name}}" MATCHES "^(0|[1-9][0-9]*)$" OR ${name} LESS least OR ${name} GREATER most)
        message(FATAL_ERROR "${name} must be a whole number from ${least} to ${most}, not '${${name}}'")
    endif()
    target_compile_definitions(guard PRIVATE ${name}=${${name}})
endfunction()

guard_setting(RFC_GUARD_BAUD 921600 38400 1500000 "Of the autopilot's port")
guard_setting(RFC_GUARD_CRYSTAL_MHZ 0 0 26 "The board's crystal; 0: use the internal oscillator")
guard_setting(RFC_GUARD_SYSTEM 0 0 255 "The vehicle to guard; 0: the first whose heartbeat arrives")
guard_setting(RFC_GUARD_TOLERANCE_M 50 1 100000 "The error that the escape time counts down to")
guard_setting(RFC_GUARD_STALE_AFTER_S 2 1 60 "Silence after which the mode is no longer reported as normal")
guard_setting(RFC_GUARD_STRICT_RETURN 0 0 1 "1: take GPS back only where under 80 m could hide")
