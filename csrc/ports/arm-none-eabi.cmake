# Toolchain file. Choose the board with -DRFC_BOARD=stm32f405 or -DRFC_BOARD=mps2_an500.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR arm)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES RFC_BOARD)

if(RFC_BOARD STREQUAL "stm32f405")
    set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m4 -mfpu=fpv4-sp-d16")
elseif(RFC_BOARD STREQUAL "mps2_an500")
    set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m7 -mfpu=fpv5-sp-d16")
else()
    message(FATAL_ERROR "Set RFC_BOARD to stm32f405 or mps2_an500")
endif()
string(APPEND CMAKE_C_FLAGS_INIT " -mthumb -mfloat-abi=hard")
# Jump threading copies code even at -Os.
set(CMAKE_C_FLAGS_RELEASE "-Os -fno-thread-jumps" CACHE STRING "Flags of the release build")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-nostartfiles --specs=nano.specs")
set(CMAKE_EXECUTABLE_SUFFIX_C .elf)
