-- resilient-fc: refuses to arm during a GPS spoofing alarm. For ArduPilot 4.5 and later.
-- Put this file in APM/scripts on the SD card, set SCR_ENABLE = 1 and reboot.
--
-- While the daemon wants arming refused, it sets RFC_REFUSE_S every second, and this script counts it down.
-- So a refusal ends by itself when the daemon stops. The script never arms or disarms.
-- A parameter carries the word because all scripts share one MAVLink queue, and would take each other's messages.

local TABLE_KEY = 191 -- Any number up to 200 that no other script on this vehicle has used
local LONGEST_S = 5
local STEP_MS = 200

assert(param:add_table(TABLE_KEY, "RFC_", 1), "RFC: change TABLE_KEY in the script")
local auth_id = assert(arming:get_aux_auth_id(), "RFC: no arming check is free")
arming:set_aux_auth_passed(auth_id)

-- Made last: to the daemon, this parameter means that the script works.
assert(param:add_param(TABLE_KEY, 1, "REFUSE_S", 0), "RFC: cannot add RFC_REFUSE_S")
local refuse_s = Parameter("RFC_REFUSE_S")
refuse_s:set(0) -- The stored value dates from before this boot.

local function update()
    local left_s = math.min(refuse_s:get(), LONGEST_S)
    if left_s > 0 and not arming:is_armed() then
        arming:set_aux_auth_failed(auth_id, "RFC: GPS spoofing alarm")
        refuse_s:set(math.max(left_s - STEP_MS / 1000, 0))
    else
        -- Nothing is left over from a forced arming, which could stop a re-arm in the air.
        arming:set_aux_auth_passed(auth_id)
        refuse_s:set(0)
    end
    return update, STEP_MS
end

return update()
