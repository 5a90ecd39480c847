/* The modes. GPS is used in TRUSTED and in UNCHECKED, where it can be tested only against itself. */
#include "trust.h"

static uint8_t next_state(uint8_t state, rfc_finding finding)
{
    const bool believed = state == TRUSTED || state == UNCHECKED;
    switch (finding) {
    case GPS_SOUND:
        return believed ? state : TRUSTED;
    case GPS_FAILED:
        return ALARMED;
    case GPS_SILENT:
        return believed ? LOST : state;
    case IMU_SILENT:
        return believed ? UNCHECKED : state;
    case IMU_HEARD:
        return believed ? TRUSTED : state;
    case POWERED_DOWN:
        return believed ? WAITING : state;
    }
    return state;
}

static uint32_t rfc_machine_take(rfc_machine *machine, rfc_finding finding, rfc_test test)
{
    static const uint8_t events[] = {[TRUSTED] = RFC_EVENT_RECOVERED,
                                     [UNCHECKED] = RFC_EVENT_IMU_LOST,
                                     [LOST] = RFC_EVENT_GPS_LOST,
                                     [ALARMED] = RFC_EVENT_ALARM};
    const uint8_t before = machine->state, after = machine->state = next_state(before, finding);
    if (after == before || (before == WAITING && after == TRUSTED)) {
        return 0;
    }
    machine->test = after == ALARMED ? (uint8_t)test : machine->test;
    return events[after];
}
