/* The stack lies at the bottom of RAM, so that an overflow faults instead of overwriting the state. There is no heap. */
INCLUDE memory.ld
ENTRY(on_reset)

STACK_BYTES = DEFINED(STACK_BYTES) ? STACK_BYTES : 4K;

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .stack (NOLOAD) : ALIGN(8) { stack_start = .; . += STACK_BYTES; stack_end = .; } > RAM
    .data : ALIGN(4) { data_start = .; *(.data*) . = ALIGN(4); } > RAM AT > FLASH
    .bss (NOLOAD) : ALIGN(4) { bss_start = .; *(.bss*) *(COMMON) . = ALIGN(4); } > RAM AT > RAM
}

data_image = LOADADDR(.data);
data_words = SIZEOF(.data) / 4;
bss_words = SIZEOF(.bss) / 4;
stack_words = STACK_BYTES / 4;
