-- The rov-ftc gate: lets the companion drive thrusters 1 to 4, only while that is safe.
--
-- A command is an RC_CHANNELS_OVERRIDE from this vehicle's system, component 191: PWM on channels
-- 13 to 16, a tag with the version and the flight mode on 17, a time stamp on 18. Without a fresh
-- one, when disarmed, or in any other mode, ArduSub's own mixer has the thrusters.
-- A motor whose function has been taken from its output is stopped, and the rest go on.

local VERSION = 1
local COMPANION = 191
local PERIOD_MS = 10
local TIMEOUT_MS = 200 -- the greatest age of a command
local OVERRIDE_MS = 100 -- how long the firmware keeps an output that is not refreshed
local REPORT_MS = 200
local SURVEY_MS = 1000
local DWELL_MS = 30 -- several main loops, even at 100 Hz
local QUEUE_SIZE = 25 -- the firmware's limit, and the most messages handled in one run
local RELAY_BURST, RELAY_MS = 6, 500

local STARTING, READY, DRIVING, NO_MOTORS, NO_SPARES, NO_QUEUE, FAILED, RESETTING =
  0, 1, 2, 3, 4, 5, 6, 7
local STABILIZE, ALT_HOLD, POSHOLD = 0, 2, 16
local REASON_SCRIPTING = 32
local RC_CHANNELS_OVERRIDE, STATUSTEXT = 70, 253
local CRITICAL, WARNING, DEBUG = 2, 4, 7
local NEUTRAL, LOWEST, HIGHEST = 1500, 500, 2500

-- Motor m has function MOTOR + m. Its spare is output SPARE_OUTPUT + m, with function SPARE + m.
local MOTOR, SPARE, SPARE_OUTPUT = 32, 105, 28
local UNUSED = -1 -- the default function above output 16
local DISABLED, MOST_MISSING = 0, 2

local state = STARTING
local now = 0
local system, pwm_min, pwm_max
local outputs = {} -- by motor, counted from 1; a missing motor's is the last that it had
local taken = {} -- by motor: whether we hold its output
local missing, reported_missing = 0, 0 -- a bit for each motor that has no output
local timed -- whether timed overrides expire on this firmware; nil until known
local tested_at
local command -- { mode, pwm 1 to 4 }, or nil
local issued_at -- when the newest command's attitude sample was taken
local driven_mode -- the mode in which we hold the outputs, or nil
local detour -- { home, via, at, tried } while a mode is being restarted
local reported, reported_at, surveyed_at
local relay_credit, relay_at = RELAY_BURST, 0
local warned = false

local function tick()
  now = millis():toint()
end

-- Lua's integers have 32 bits here, and the clock wraps.
local function since(time)
  return (now - time) & 0x7FFFFFFF
end

local function report()
  if state ~= reported or missing ~= reported_missing or since(reported_at) >= REPORT_MS then
    if missing | reported_missing ~= 0 then
      gcs:send_named_float("FTC_OFF", missing)
    end
    gcs:send_named_float("FTC_GATE", 100 * VERSION + state)
    reported, reported_missing, reported_at = state, missing, now
  end
end

-- Outputs ---------------------------------------------------------------------------------------

local function get_function(output)
  return param:get("SERVO" .. output .. "_FUNCTION")
end

-- In RAM only: a reboot undoes it.
local function set_function(output, value)
  assert(param:set("SERVO" .. output .. "_FUNCTION", value), "cannot set an output's function")
end

local function find_output(value)
  for output = 1, SPARE_OUTPUT do
    if get_function(output) == value then
      return output
    end
  end
end

-- The firmware lists the functions in use only once a second. Exchanging two leaves that list as it
-- is, so the mixer has the motor back on its next loop.
local function swap_in(motor)
  set_function(SPARE_OUTPUT + motor, MOTOR + motor)
  if get_function(outputs[motor]) == MOTOR + motor then -- the main loop may have run meanwhile
    set_function(outputs[motor], SPARE + motor)
  end
end

local function swap_back(motor, output)
  if output then
    if get_function(output) == SPARE + motor then
      set_function(output, MOTOR + motor)
    end
    SRV_Channels:set_output_pwm_chan(output - 1, NEUTRAL)
  end
  set_function(SPARE_OUTPUT + motor, SPARE + motor)
end

-- Only the main loop may write to the pins: the driver of the Navigator's PWM chip has no lock. So
-- never call set_output_pwm, which would do that from this thread.
local function write(motor, pwm)
  if timed then
    SRV_Channels:set_output_pwm_chan_timeout(outputs[motor] - 1, pwm, OVERRIDE_MS)
  else
    SRV_Channels:set_output_pwm_chan(outputs[motor] - 1, pwm)
  end
end

local function take(motor)
  taken[motor] = true
  if not timed then
    swap_in(motor)
  end
end

-- An output with no function keeps its last PWM for ever, so that must be neutral.
local function free(motor)
  if not taken[motor] then
    return
  elseif timed then
    SRV_Channels:set_output_pwm_chan_timeout(outputs[motor] - 1, NEUTRAL, 0)
  else
    swap_back(motor, outputs[motor])
  end
  taken[motor] = false
end

-- Take the spare outputs, and undo a swap that an earlier instance left behind.
local function claim_spares()
  local claimed = true
  for motor = 1, 4 do
    local held, stranded = get_function(SPARE_OUTPUT + motor), find_output(SPARE + motor)
    if held == MOTOR + motor and (stranded or find_output(MOTOR + motor)) then
      swap_back(motor, stranded)
    elseif (held == UNUSED or held == 0 or held == SPARE + motor) and not stranded then
      set_function(SPARE_OUTPUT + motor, SPARE + motor)
    else
      claimed = false
    end
  end
  return claimed
end

-- An override that never expires locks its output until a reboot, so try one on a spare.
local function test_expiry()
  local channel = SPARE_OUTPUT + 3
  if not tested_at then
    SRV_Channels:set_output_pwm_chan_timeout(channel, NEUTRAL, OVERRIDE_MS)
    tested_at = now
  elseif SRV_Channels:find_channel(SPARE + 4) == channel then
    SRV_Channels:set_output_pwm_chan(channel, NEUTRAL + 1)
    timed = SRV_Channels:get_output_pwm(SPARE + 4) == NEUTRAL + 1
    for motor = 1, timed and 4 or 0 do
      set_function(SPARE_OUTPUT + motor, UNUSED)
    end
  end
end

-- Whether the motor has an output. Only a `search` looks beyond the one that it last had.
local function find_motor(motor, search)
  local output = outputs[motor]
  local value = output and get_function(output)
  if taken[motor] and value == (timed and MOTOR or SPARE) + motor then
    return true
  end
  free(motor)
  if timed == false and value == SPARE + motor then
    set_function(output, MOTOR + motor) -- someone put back what they read while we drove
  elseif value ~= MOTOR + motor then
    local found = search and find_output(MOTOR + motor)
    if found then
      outputs[motor] = found
    elseif driven_mode and value == DISABLED then
      SRV_Channels:set_output_pwm_chan(output - 1, NEUTRAL) -- the mixer may have left it turning
    end
    return found
  end
  return true
end

-- Whether there are enough to drive.
local function find_motors(search)
  local count = 0
  missing = 0
  for motor = 1, 4 do
    if not find_motor(motor, search) then
      missing, count = missing | 1 << motor - 1, count + 1
    end
  end
  return count <= MOST_MISSING
end

-- Handing back ----------------------------------------------------------------------------------

local function has_position()
  return ahrs:get_relative_position_NED_origin() ~= nil
end

-- A failsafe can change the mode between any two of our calls, and its choice stands.
local function switch(from, to)
  return vehicle:get_mode() == from and vehicle:set_mode(to)
end

-- ArduSub's targets and integrators went stale while we drove. Only entering the mode afresh
-- clears them, and the position integrator only after a few loops in another mode. ALT_HOLD would
-- spend those turning to the stale heading, so enter POSHOLD, which clears that, before them too.
local function leave_mode(mode)
  if not arming:is_armed() or vehicle:get_mode() ~= mode then
    return
  end
  local via = ALT_HOLD
  if mode == ALT_HOLD then
    via = has_position() and POSHOLD or STABILIZE
  end
  if state ~= FAILED then
    state = RESETTING
    report()
  end
  if mode == POSHOLD and has_position() and switch(POSHOLD, ALT_HOLD) then
    switch(ALT_HOLD, POSHOLD)
  end
  if not switch(mode, via) and via == POSHOLD then
    via = STABILIZE
    switch(mode, via)
  end
  detour = { home = mode, via = via, at = now }
end

-- Without a position POSHOLD cannot be entered, and would fly as ALT_HOLD does: wait there for one.
local function return_to_mode()
  if vehicle:get_mode() ~= detour.via or vehicle:get_control_mode_reason() ~= REASON_SCRIPTING then
    detour = nil
  elseif detour.home == ALT_HOLD then
    vehicle:set_mode(ALT_HOLD)
    detour = nil
  elseif since(detour.at) >= (detour.tried and SURVEY_MS or DWELL_MS) then
    if has_position() and vehicle:set_mode(POSHOLD) then
      detour = nil
      return
    elseif not detour.tried then
      gcs:send_text(WARNING, "FTC: depth hold until the position is back")
    end
    detour.at, detour.tried = now, true
  end
end

local function release()
  local mode, failure = driven_mode, nil
  for motor = 1, 4 do
    local ok, problem = pcall(free, motor)
    failure = failure or not ok and problem
  end
  assert(not failure, failure)
  driven_mode, command = nil, nil
  leave_mode(mode)
  if detour and mode == ALT_HOLD then
    return_to_mode()
  end
end

-- Messages --------------------------------------------------------------------------------------

-- Scripts share one queue. On some firmware a second init wipes everyone's registrations, so call
-- it only if nobody has, and register again at every survey.
local function subscribe()
  if not surveyed_at and not pcall(mavlink.receive_chan, mavlink) then
    mavlink:init(QUEUE_SIZE, QUEUE_SIZE)
  end
  if not pcall(mavlink.register_rx_msgid, mavlink, RC_CHANNELS_OVERRIDE) then
    return false
  end
  if not pcall(mavlink.register_rx_msgid, mavlink, STATUSTEXT) and not warned then
    warned = true
    gcs:send_text(WARNING, "FTC: no room to relay alarms; remove a script")
  end
  return true
end

local function on_override(message, arrived_at)
  local a, b, c, d, tag, stamp = string.unpack("<I2I2I2I2I2I2", message, 39)
  if tag >> 8 ~= 0xF0 | VERSION then
    return
  end
  if a | b | c | d == 0 then
    command, issued_at = nil, arrived_at
    return
  end
  local age, mode = (now - stamp) & 0xFFFF, tag & 0xFF
  local fresh = age < TIMEOUT_MS and since(arrived_at) < TIMEOUT_MS
  local in_order = not issued_at or age <= since(issued_at)
  local sane = math.min(a, b, c, d) >= LOWEST and math.max(a, b, c, d) <= HIGHEST
  if fresh and in_order and sane and (mode == POSHOLD or mode == ALT_HOLD) then
    command, issued_at = { a, b, c, d, mode = mode }, now - age
  end
end

local function on_text(message)
  local severity, text = string.unpack("Bc50", message, 13)
  relay_credit = math.min(RELAY_BURST, relay_credit + since(relay_at) / RELAY_MS)
  relay_at = now
  if text:sub(1, 5) == "FTC: " and relay_credit >= 1 then
    relay_credit = relay_credit - 1
    gcs:send_text(math.min(severity, DEBUG), text:match("^[^\0]*"))
  end
end

-- A message is the firmware's mavlink_message_t: sender at byte 8, id at 10, payload from 13.
local function receive()
  for _ = 1, QUEUE_SIZE do
    local message, _, arrived = mavlink:receive_chan()
    if not message then
      return
    end
    local sender, component, id = string.unpack("<BBI3", message, 8)
    if sender == system and component == COMPANION then
      tick()
      if id == RC_CHANNELS_OVERRIDE then
        on_override(message, arrived:toint())
      elseif id == STATUSTEXT then
        on_text(message)
      end
    end
  end
end

-- The loop --------------------------------------------------------------------------------------

local function survey()
  system = param:get("SYSID_THISMAV") or param:get("MAV_SYSID")
  pwm_min, pwm_max = param:get("MOT_PWM_MIN"), param:get("MOT_PWM_MAX")
  if not (pwm_min < NEUTRAL and NEUTRAL < pwm_max) then
    pwm_min, pwm_max = 1100, 1900
  end
  local subscribed = subscribe()
  if driven_mode then
    find_motors(true)
    return DRIVING
  elseif timed == nil then
    if not claim_spares() then
      return NO_SPARES
    end
    test_expiry()
  end
  if not subscribed then
    return NO_QUEUE
  elseif not find_motors(true) then
    return NO_MOTORS
  end
  return timed == nil and STARTING or READY
end

local function allowed()
  return command
    and command.mode == (driven_mode or command.mode)
    and command.mode == vehicle:get_mode()
    and arming:is_armed()
    and not SRV_Channels:get_emergency_stop()
end

local function engage()
  if not find_motors(true) then
    return NO_MOTORS
  end
  driven_mode = command.mode
  return DRIVING
end

local function drive()
  for motor = 1, 4 do
    if missing & 1 << motor - 1 == 0 then
      if not taken[motor] then
        take(motor)
      end
      write(motor, math.floor(math.max(pwm_min, math.min(pwm_max, command[motor]))))
    end
  end
end

local function step()
  tick()
  if state == RESETTING and (not detour or detour.tried) then
    state = READY
  end
  if state ~= RESETTING and (not surveyed_at or since(surveyed_at) >= SURVEY_MS) then
    state = survey()
    surveyed_at = now
  end
  receive()
  if issued_at and since(issued_at) >= TIMEOUT_MS then
    command, issued_at = nil, nil
  end
  if detour then
    return_to_mode()
  end
  if state == READY and allowed() then
    detour = nil
    state = engage()
  end
  if state == DRIVING and allowed() and find_motors(false) then
    drive()
  elseif state == DRIVING then
    state = READY
    release()
  end
end

local function clean_up()
  tick()
  if driven_mode then
    release()
  elseif detour then
    return_to_mode()
  end
end

-- No pcall helps when the firmware stops scripting or removes a script that overran. It does
-- collect the script's objects, though, and that runs this.
local guard = setmetatable({}, {
  __gc = function()
    state = FAILED
    if driven_mode and pcall(clean_up) then
      pcall(gcs.send_text, gcs, CRITICAL, "FTC: gate stopped; ArduSub has the thrusters")
    end
  end,
})

local function update()
  guard.alive = true -- keeps the guard for exactly as long as this function is scheduled
  if state ~= FAILED then
    local ok, problem = pcall(step)
    if not ok then
      state = FAILED
      pcall(clean_up)
      pcall(gcs.send_text, gcs, CRITICAL, "FTC: gate failed: " .. tostring(problem):sub(-32))
    end
  else
    pcall(clean_up)
  end
  pcall(report)
  return update, PERIOD_MS
end

return update()
