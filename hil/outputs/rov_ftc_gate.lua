-- The rov-ftc gate: lets the companion drive thrusters 1 to 4, or redistribute ArduSub's own
-- outputs over faulty thrusters, only while that is safe.
--
-- Commands come from this vehicle's system, component 191. Protocol 1 is an RC_CHANNELS_OVERRIDE:
-- PWM on channels 13 to 16, a tag with the version and the flight mode on 17, a time stamp on 18.
-- Protocol 2 is a V2_EXTENSION with the same and a remix. Each command replaces the one before.
-- Without a fresh one, or when disarmed, ArduSub's own mixer has the thrusters. A motor whose
-- function has been taken from its output is stopped, and the rest go on.

-- The firmware allows 100 locals, so constants are globals. Each script has its own.
VERSION, REMIX_VERSION = 1, 2
COMPANION, EXTENSION_TYPE = 191, 0xF7C0
PERIOD_MS = 10
TIMEOUT_MS = 200 -- the greatest age of a hold's PWM, and of a probe
REMIX_MS = 800 -- of a remix
OVERRIDE_MS = 100 -- how long the firmware keeps an output that is not refreshed
REPORT_MS = 200
SURVEY_MS = 1000
DWELL_MS = 30 -- several main loops, even at 100 Hz
MOTOR_TEST_MS = 1000 -- the firmware ends a motor test 500 ms after its last command
QUEUE_SIZE = 25 -- the firmware's limit, and the most messages handled in one run
RELAY_BURST, RELAY_MS = 6, 500

STARTING, READY, DRIVING, NO_MOTORS, NO_SPARES, NO_QUEUE, FAILED, RESETTING =
  0, 1, 2, 3, 4, 5, 6, 7
OTHER_FRAME, OTHER_FIRMWARE = 8, 9
STABILIZE, ALT_HOLD, POSHOLD, MANUAL = 0, 2, 16, 19
-- STABILIZE, ACRO, ALT_HOLD, AUTO, GUIDED, CIRCLE, SURFACE, POSHOLD and SURFTRAK.
ASSISTED_MODES = 0x1F | 1 << 7 | 1 << 9 | 1 << 16 | 1 << 21
REASON_SCRIPTING = 32
RC_CHANNELS_OVERRIDE, COMMAND_INT, COMMAND_LONG, V2_EXTENSION, STATUSTEXT =
  70, 75, 76, 248, 253
DO_MOTOR_TEST = 209
CRITICAL, WARNING, DEBUG = 2, 4, 7
NEUTRAL, LOWEST, HIGHEST = 1500, 500, 2500

local abs, floor, max, min = math.abs, math.floor, math.max, math.min

local function clamp(value, low, high)
  return value < low and low or value > high and high or value
end

-- The remix -------------------------------------------------------------------------------------
--
-- Forces are in newtons. Thruster m gives w × gain × demand + stuck, for a demand on the mean
-- curve.
--
-- A group of four is two pairs of parallel thrusters. The difference within each pair gives two
-- axes: surge and sway, or roll and pitch. The sum of all four, with SENSE, gives the third: yaw,
-- or heave. What one pair adds to that sum and the other takes from it moves nothing, and is the
-- spare.

SPAN = 400 -- from neutral to full thrust
DEAD = 0.1 -- a thruster with less than this share of its thrust is not worth running
COURSE_WEIGHT = 50 -- the cost of force off the pilot's course, against that of less along it
HORIZONTALS, VERTICALS, TWO_VERTICALS = { 1, 4, 2, 3 }, { 5, 8, 6, 7 }, { 5, 6 }
SENSE = { -1, 1, 1, -1, 1, 1, 1, 1 }

local read_remix, mix
do
  -- By place in the group, with SENSE applied: the force wanted, then given, and its limits.
  local force, low, high = {}, {}, {}
  local share, stock = {}, {} -- the thruster's w, and the mixer's demand on it
  local excess, slope = {}, {}

  -- `at` is where the curve begins in a command. Nil if it is no thruster's curve.
  function read_remix(message, at, count)
    local start, least, linear, square
    start, least, linear, square, at = string.unpack("<I2I2I2I2", message, at)
    if start >= 100 * SPAN or linear + square == 0 then
      return nil
    end
    local remix = { start = start / 100, least = least / 100, linear = linear / 100 }
    remix.square, remix.faulty, remix.probed = square / 100, 0, 0
    for motor = 1, count do
      local w, ahead, astern, stuck, probe
      w, ahead, astern, stuck, probe, at = string.unpack("<bBBi2i2", message, at)
      ahead, astern = max(ahead, 1), max(astern, 1)
      remix[motor] = { w / 100, ahead / 100, astern / 100, stuck / 100, probe / 100 }
      if w ~= 100 or stuck ~= 0 then
        remix.faulty = remix.faulty | 1 << motor - 1
      end
      if probe ~= 0 then
        remix.probed = remix.probed | 1 << motor - 1
      end
    end
    return remix
  end

  local function to_demand(curve, offset)
    local z = (min(abs(offset), SPAN) - curve.start) / (SPAN - curve.start)
    if z < 0 or offset == 0 then
      return 0
    end
    local demand = curve.least + z * (curve.linear + z * curve.square)
    return offset < 0 and -demand or demand
  end

  -- It steps over the dead band, so a small demand is met like any other.
  local function to_offset(curve, demand)
    local size, linear, square = abs(demand), curve.linear, curve.square
    if size <= curve.least / 2 then
      return 0
    end
    local rest = clamp(size - curve.least, 0, linear + square)
    local z = rest > 0 and 2 * rest / (linear + math.sqrt(linear * linear + 4 * square * rest)) or 0
    local offset = max(floor(curve.start + z * (SPAN - curve.start) + 0.5), math.ceil(curve.start))
    return demand < 0 and -offset or offset
  end

  -- The sums that the pair at places i and i + 1 can give with this difference.
  local function sums(i, difference)
    return max(2 * low[i] - difference, 2 * low[i + 1] + difference),
      min(2 * high[i] - difference, 2 * high[i + 1] + difference)
  end

  -- The share of the differences that leaves room for the sum, so that the vehicle slows and keeps
  -- its course. Each limit is a line in that share. They are soft: a hard one that runs along the
  -- demand would switch the share between 0 and 1.
  local function speed_share(first, second, sum)
    local low1, high1 = sums(1, 0)
    local low2, high2 = sums(3, 0)
    sum = clamp(sum, low1 + low2, high1 + high2)
    local n = 0
    for i = 1, 2 do
      for j = 3, 4 do
        local rise = (3 - 2 * i) * first + (7 - 2 * j) * second
        excess[n + 1], slope[n + 1] = sum - 2 * (high[i] + high[j]), rise
        excess[n + 2], slope[n + 2] = 2 * (low[i] + low[j]) - sum, -rise
        n = n + 2
      end
    end
    excess[9], slope[9] = low[2] - high[1], first
    excess[10], slope[10] = low[1] - high[2], -first
    excess[11], slope[11] = low[4] - high[3], second
    excess[12], slope[12] = low[3] - high[4], -second
    local size, kept = (first * first + second * second) / COURSE_WEIGHT + 1e-6, 1
    for _ = 1, 4 do -- Newton's method
      local above, below, last = size, size, kept
      for k = 1, 12 do
        local a, b = excess[k], slope[k]
        if a + b * kept > 0 then
          above, below = above - a * b, below + b * b
        end
      end
      kept = clamp(above / below, 0, 1)
      if kept > last - 0.001 then
        break
      end
    end
    return kept
  end

  -- Move `force` within its limits, keeping its three axes as far as can be: attitude before depth,
  -- and heading before speed.
  local function allocate(horizontal)
    local first, second = force[1] - force[2], force[3] - force[4]
    local sum = force[1] + force[2] + force[3] + force[4]
    -- The use of the spare that changes the demands least, so that a weak thruster is not flogged.
    local moment, weight, working = 0, 0, 0
    for i = 1, 4 do
      local w = abs(share[i])
      if w > 0 then
        moment = moment + (i < 3 and -1 or 1) * force[i] * (1 - w) / (w * w)
        weight, working = weight + 1 / (w * w), working + 1
      end
    end
    local sum1 = force[1] + force[2] + (working > 0 and 2 * moment / weight or 0)
    if horizontal and working > 2 then -- with fewer, no speed is slow enough to keep the course
      local kept = speed_share(first, second, sum)
      first, second = kept * first, kept * second
    end
    first = clamp(first, low[1] - high[2], high[1] - low[2])
    second = clamp(second, low[3] - high[4], high[3] - low[4])
    local low1, high1 = sums(1, first)
    local low2, high2 = sums(3, second)
    local given = clamp(sum, low1 + low2, high1 + high2)
    sum1 = clamp(sum1 + (given - sum) / 2, max(low1, given - high2), min(high1, given - low2))
    force[1], force[2] = (sum1 + first) / 2, (sum1 - first) / 2
    force[3], force[4] = (given - sum1 + second) / 2, (given - sum1 - second) / 2
    if horizontal and given ~= sum then -- the rest of the turn, at the cost of a sideways push
      local limit = sum > given and high or low
      local room = limit[1] + limit[2] + limit[3] + limit[4] - given
      local part = abs(room) > 0.001 and clamp((sum - given) / room, 0, 1) or 0
      for i = 1, 4 do
        force[i] = force[i] + part * (limit[i] - force[i])
      end
    end
  end

  -- The mixer's output for a motor that has none, as an offset along the thruster. The mixer never
  -- uses the spare, so the other three give it away.
  local function infer_offset(group, pwm, wiring, place)
    local total, below, above = 0, NEUTRAL - wiring.pwm_min, wiring.pwm_max - NEUTRAL
    for i, motor in ipairs(group) do
      if i ~= place then
        if #group < 4 or not pwm[motor] then
          return 0
        end
        local offset = pwm[motor] - NEUTRAL
        local side = ((i < 3) == (place < 3) and -1 or 1) * SENSE[motor] * wiring[motor]
        total = total + side * offset / (offset > 0 and above or below)
      end
    end
    total = total * SENSE[group[place]]
    return total * (total * wiring[group[place]] > 0 and above or below)
  end

  -- Turn the mixer's `pwm` for one group into ours, in place; a motor with no output has none.
  -- `wiring` has the PWM limits, and for each motor the sign of the force above neutral.
  function mix(remix, group, pwm, wiring, correcting, probing)
    local below, above = wiring.pwm_min - NEUTRAL, wiring.pwm_max - NEUTRAL
    local least, most = to_demand(remix, below), to_demand(remix, above)
    local asked, given = 1e-6, 1e-6
    for i = 1, #group do
      local motor = group[i]
      local sign, sense, thruster, width = wiring[motor], SENSE[motor], remix[motor], pwm[motor]
      local demand =
        to_demand(remix, width and sign * (width - NEUTRAL) or infer_offset(group, pwm, wiring, i))
      stock[i] = demand
      if correcting then
        local w, ahead, astern, stuck = thruster[1], thruster[2], thruster[3], thruster[4]
        w = width and abs(w) >= DEAD and w or 0
        local one = sense * (w * ahead * (sign > 0 and most or -least) + stuck)
        local other = sense * (w * astern * (sign > 0 and least or -most) + stuck)
        force[i], share[i] = sense * demand * (demand > 0 and ahead or astern), w
        low[i], high[i] = min(one, other), max(one, other)
        asked, given = asked + abs(demand), given + abs(force[i])
      end
    end
    -- No loop corrects a crab, so aim along the sticks: at the healthy speed, without the healthy
    -- thrusters' imbalance, which would add to the error in their gains.
    for i = 1, correcting and group == HORIZONTALS and 4 or 0 do
      force[i] = SENSE[group[i]] * stock[i] * given / asked
    end
    -- Two verticals have no spare: each makes up what it can of its own loss, and takes nothing
    -- from the other, since keeping level with one dead would give up depth altogether.
    if correcting and #group == 4 then
      allocate(group == HORIZONTALS)
    end
    for i = 1, #group do
      local motor = group[i]
      local thruster, demand, stopped = remix[motor], stock[i], correcting and share[i] == 0
      if stopped then
        demand = 0
      elseif correcting then
        demand = (SENSE[motor] * force[i] - thruster[4]) / share[i]
        demand = demand / thruster[demand > 0 and 2 or 3]
      end
      demand = probing and demand + thruster[5] or demand
      if pwm[motor] and (stopped or abs(demand - stock[i]) > 0.001) then
        pwm[motor] = NEUTRAL + floor(clamp(wiring[motor] * to_offset(remix, demand), below, above))
      end
    end
  end
end

-- A simulator sets this, to have the maths without the gate.
if FTC_MATHS_ONLY then
  return read_remix, mix, HORIZONTALS, VERTICALS, TWO_VERTICALS
end

-- State -----------------------------------------------------------------------------------------

-- Motor m has function MOTOR + m, and a spare output with a spare function. The last spare is for
-- the trial of timed overrides, which can lock it.
MOTOR, TRIAL = 32, 9
SPARE_OUTPUT = { 29, 30, 31, 32, 25, 26, 27, 28, 24 }
SPARE = { 106, 107, 108, 109, 102, 103, 104, 105, 101 }
LAST_OUTPUT = 28 -- that a motor may have
UNUSED = -1 -- the default function above output 16
DISABLED, MOST_MISSING = 0, 2
MOTORS_OF_FRAME = { 6, 8 } -- by FRAME_CONFIG

local state, remix_state = STARTING, STARTING
local now = 0
local system, motors
local wiring = {}
local outputs = {} -- by motor, counted from 1; a missing motor's is the last that it had
local output_of = {} -- by function, as of the last scan
local taken = {} -- by motor: whether we hold its output
local mirrored = {} -- by motor: whether its spare shows the mixer's output while we override it
local mixer, widths = {}, {} -- by motor: the mixer's PWM, and ours
local missing, reported_missing = 0, 0 -- a bit for each motor that has no output
local remixed = 0 -- and for each that is being remixed or probed
local timed -- whether timed overrides expire on this firmware; nil until known
local trial -- the spare that it is tried on
local has_spares -- whether there are those for a remix as well
local command -- { mode, pwm 1 to 4 }, or nil
local remix, unread -- the remix in force, and a command that holds a newer one
local issued_at -- when the newest command's attitude sample was taken
local motor_test_at
local driven_mode -- the mode in which we hold the outputs, or nil
local detour -- { home, via, at, tried } while a mode is being restarted
local reported, reported_at, reported_remix, reported_remix_at, surveyed_at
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
  local value = 10000 * REMIX_VERSION + 1000 * (state == FAILED and FAILED or remix_state) + remixed
  if value ~= reported_remix or since(reported_remix_at) >= SURVEY_MS then
    gcs:send_named_float("FTC_MIX", value)
    reported_remix, reported_remix_at = value, now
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

-- A motor's own spare does not count as its output.
local function scan()
  output_of = {}
  for output = LAST_OUTPUT, 1, -1 do
    local value = get_function(output) or UNUSED
    local spare = output == SPARE_OUTPUT[TRIAL] and TRIAL or output > 24 and output - 20
    if not (spare and (value == SPARE[spare] or value == MOTOR + spare)) then
      output_of[value] = output
    end
  end
end

-- The firmware lists the functions in use only once a second. Exchanging two leaves that list as it
-- is, so the mixer has the motor back on its next loop.
local function swap_in(motor)
  set_function(SPARE_OUTPUT[motor], MOTOR + motor)
  if get_function(outputs[motor]) == MOTOR + motor then -- the main loop may have run meanwhile
    set_function(outputs[motor], SPARE[motor])
  end
end

local function swap_back(motor, output)
  if output then
    if get_function(output) == SPARE[motor] then
      set_function(output, MOTOR + motor)
    end
    SRV_Channels:set_output_pwm_chan(output - 1, NEUTRAL)
  end
  set_function(SPARE_OUTPUT[motor], SPARE[motor])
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

-- The mixer writes to the spare once that has the motor's function. Until its next loop, the spare
-- shows what is put there now.
local function read_mixer(motor)
  local spare = SPARE_OUTPUT[motor]
  if not taken[motor] or timed and not mirrored[motor] then
    mixer[motor] = not taken[motor] and SRV_Channels:get_output_pwm(MOTOR + motor) or NEUTRAL
    SRV_Channels:set_output_pwm_chan(spare - 1, mixer[motor])
    if timed then
      mirrored[motor] = true
      set_function(spare, MOTOR + motor)
    end
    take(motor)
  end
  local pwm
  if timed then
    pwm = SRV_Channels:get_output_pwm_chan(spare - 1)
  else
    pwm = SRV_Channels:get_output_pwm(MOTOR + motor) -- nil while the firmware lists its functions
  end
  mixer[motor] = pwm and pwm >= LOWEST and pwm <= HIGHEST and pwm or mixer[motor] or NEUTRAL
  return mixer[motor]
end

-- An output with no function keeps its last PWM for ever, so that must be neutral.
local function free(motor)
  if taken[motor] and timed then
    SRV_Channels:set_output_pwm_chan_timeout(outputs[motor] - 1, NEUTRAL, 0)
  elseif taken[motor] then
    swap_back(motor, outputs[motor])
  end
  taken[motor], mixer[motor], remixed = false, nil, remixed & ~(1 << motor - 1)
  if mirrored[motor] then
    set_function(SPARE_OUTPUT[motor], UNUSED)
    mirrored[motor] = false
  end
end

-- One that fails does not keep the rest.
local function free_all(first, last)
  local failure
  for motor = first, last do
    local ok, problem = pcall(free, motor)
    failure = failure or not ok and problem
  end
  assert(not failure, failure)
end

local function is_free(spare, value)
  return value == UNUSED or value == DISABLED or value == SPARE[spare]
end

-- Take spare outputs, and undo a swap that an earlier instance left behind.
local function claim_spares(first, last)
  local claimed = true
  for spare = first, last do
    local held, stranded = get_function(SPARE_OUTPUT[spare]), output_of[SPARE[spare]]
    if held == MOTOR + spare and (stranded or output_of[MOTOR + spare]) then
      swap_back(spare, stranded)
    elseif is_free(spare, held) and not stranded then
      set_function(SPARE_OUTPUT[spare], SPARE[spare])
    else
      claimed = false
    end
  end
  return claimed
end

local function is_writable(spare)
  local pwm = SRV_Channels:get_output_pwm(SPARE[spare]) == NEUTRAL + 1 and NEUTRAL or NEUTRAL + 1
  SRV_Channels:set_output_pwm_chan(SPARE_OUTPUT[spare] - 1, pwm)
  return SRV_Channels:get_output_pwm(SPARE[spare]) == pwm
end

-- An override that never expires locks its output until a reboot, so try one on a spare. A hold
-- does not mind if that is motor 4's, but a remix could not read the mixer there.
local function test_expiry()
  if not trial then
    trial = has_spares and TRIAL or 4
    SRV_Channels:set_output_pwm_chan_timeout(SPARE_OUTPUT[trial] - 1, NEUTRAL, OVERRIDE_MS)
  elseif SRV_Channels:find_channel(SPARE[trial]) == SPARE_OUTPUT[trial] - 1 then
    timed = is_writable(trial)
    has_spares = has_spares and is_writable(4)
    for spare = 1, TRIAL do
      local needless = timed or spare == TRIAL or spare > 4 and not has_spares
      if needless and get_function(SPARE_OUTPUT[spare]) == SPARE[spare] then
        set_function(SPARE_OUTPUT[spare], UNUSED)
      end
    end
  end
end

-- Whether the motor has an output. Only a `search` looks beyond the one that it last had.
local function find_motor(motor, search)
  local output = outputs[motor]
  local value = output and get_function(output)
  if taken[motor] and value == (timed and MOTOR + motor or SPARE[motor]) then
    return true
  end
  free(motor)
  if timed == false and value == SPARE[motor] then
    set_function(output, MOTOR + motor) -- someone put back what they read while we drove
  elseif value ~= MOTOR + motor then
    local found = search and output_of[MOTOR + motor]
    if found then
      outputs[motor] = found
    elseif (driven_mode or remixed ~= 0) and value == DISABLED then
      SRV_Channels:set_output_pwm_chan(output - 1, NEUTRAL) -- the mixer may have left it turning
    end
    return found
  end
  return true
end

-- Whether there are enough of these.
local function find_motors(first, last, search)
  local count = 0
  for motor = first, last do
    missing = missing & ~(1 << motor - 1)
    if not find_motor(motor, search) then
      missing, count = missing | 1 << motor - 1, count + 1
    end
  end
  return count <= MOST_MISSING
end

local function search_motors()
  scan()
  find_motors(5, motors, true)
  return find_motors(1, 4, true)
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
  local mode = driven_mode
  free_all(1, 4)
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

-- The commands are the only sign of a motor test.
local function subscribe_to_remixes()
  return pcall(mavlink.register_rx_msgid, mavlink, V2_EXTENSION)
    and pcall(mavlink.register_rx_msgid, mavlink, COMMAND_LONG)
    and pcall(mavlink.register_rx_msgid, mavlink, COMMAND_INT)
end

-- Whether a command is fresh, and no older than the last. If so, it ends all that went before.
local function accept(stamp, arrived_at, limit_ms)
  local age = (now - stamp) & 0xFFFF
  if age >= limit_ms or since(arrived_at) >= limit_ms or issued_at and age > since(issued_at) then
    return false
  end
  command, remix, unread, issued_at = nil, nil, nil, now - age
  return true
end

local function is_hold(a, b, c, d, mode)
  local sane = min(a, b, c, d) >= LOWEST and max(a, b, c, d) <= HIGHEST
  return sane and (mode == POSHOLD or mode == ALT_HOLD)
end

local function on_override(message, arrived_at)
  local a, b, c, d, tag, stamp = string.unpack("<I2I2I2I2I2I2", message, 39)
  if tag >> 8 ~= 0xF0 | VERSION then
    return
  end
  local mode = tag & 0xFF
  if a | b | c | d == 0 then
    command, remix, unread, issued_at = nil, nil, nil, arrived_at
  elseif is_hold(a, b, c, d, mode) and accept(stamp, arrived_at, TIMEOUT_MS) then
    command = { a, b, c, d, mode = mode }
  end
end

local function on_extension(message, arrived_at)
  local kind, version, count, mode, stamp, a, b, c, d =
    string.unpack("<I2xxxBBBxI2I2I2I2I2", message, 13)
  if kind ~= EXTENSION_TYPE or version ~= REMIX_VERSION then
    return
  end
  local holds = a | b | c | d ~= 0
  if (not holds or is_hold(a, b, c, d, mode)) and accept(stamp, arrived_at, REMIX_MS) then
    command = holds and { a, b, c, d, mode = mode } or nil
    unread = count == motors and message or nil
  end
end

-- Only the newest is read: a queue full of them would overrun the script's turn.
local function read_newest()
  remix = read_remix(unread, 32, motors)
  if remix then
    remix.mode, remix.selftest = string.unpack("BB", unread, 20)
  end
  unread = nil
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
    if id == COMMAND_LONG or id == COMMAND_INT then
      if string.unpack("<I2", message, 41) == DO_MOTOR_TEST then
        motor_test_at = now
      end
    elseif sender == system and component == COMPANION then
      tick()
      if id == RC_CHANNELS_OVERRIDE then
        on_override(message, arrived:toint())
      elseif id == V2_EXTENSION then
        on_extension(message, arrived:toint())
      elseif id == STATUSTEXT then
        on_text(message)
      end
    end
  end
end

-- The loop --------------------------------------------------------------------------------------

local function read_wiring()
  local pwm_min, pwm_max = param:get("MOT_PWM_MIN"), param:get("MOT_PWM_MAX")
  if not (pwm_min < NEUTRAL and NEUTRAL < pwm_max) then
    pwm_min, pwm_max = 1100, 1900
  end
  wiring.pwm_min, wiring.pwm_max = pwm_min, pwm_max
  motors = motors or MOTORS_OF_FRAME[param:get("FRAME_CONFIG")] or 4 -- it changes at a reboot
  for motor = 1, motors do
    local reversed = param:get("MOT_" .. motor .. "_DIRECTION") < 0
    wiring[motor] = reversed == (motor <= 4) and 1 or -1
  end
end

local function survey()
  system = param:get("SYSID_THISMAV") or param:get("MAV_SYSID")
  read_wiring()
  local subscribed = subscribe()
  if driven_mode then
    search_motors()
    return DRIVING
  elseif timed == nil then
    scan()
    if not trial then
      has_spares = claim_spares(5, motors) and claim_spares(TRIAL, TRIAL)
    end
    if not claim_spares(1, 4) then
      return NO_SPARES
    end
    test_expiry()
  end
  if not subscribed then
    return NO_QUEUE
  elseif not search_motors() then
    return NO_MOTORS
  end
  return timed == nil and STARTING or READY
end

local function survey_remix()
  if motors == 4 then
    return OTHER_FRAME
  elseif state == NO_QUEUE or not subscribe_to_remixes() then
    return NO_QUEUE
  elseif timed == nil then
    return state == NO_SPARES and NO_SPARES or STARTING
  elseif timed and not SRV_Channels.get_output_pwm_chan then
    return OTHER_FIRMWARE
  end
  for motor = 1, has_spares and motors or 0 do
    local value = get_function(SPARE_OUTPUT[motor])
    if value ~= MOTOR + motor and not is_free(motor, value) then
      return NO_SPARES
    end
  end
  return has_spares and READY or NO_SPARES
end

local function may_turn()
  return arming:is_armed() and not SRV_Channels:get_emergency_stop()
end

local function allowed()
  return command
    and command.mode == (driven_mode or command.mode)
    and command.mode == vehicle:get_mode()
    and may_turn()
end

local function engage()
  if not search_motors() then
    return NO_MOTORS
  end
  driven_mode, remixed = command.mode, remixed & 0xF0
  return DRIVING
end

local function drive()
  for motor = 1, 4 do
    if missing & 1 << motor - 1 == 0 then
      if not taken[motor] then
        take(motor)
      end
      write(motor, floor(clamp(command[motor], wiring.pwm_min, wiring.pwm_max)))
    end
  end
end

-- Whether the remix may correct faults now, and whether it may probe.
local function remix_rights()
  if not remix or remix_state ~= READY or motor_test_at or not may_turn() then
    return false, false
  end
  local mode = vehicle:get_mode()
  local assisted = ASSISTED_MODES >> mode & 1 == 1
  local probing = mode == remix.mode and since(issued_at) < TIMEOUT_MS
  return assisted, probing and (assisted or mode == MANUAL and remix.selftest & 1 == 1)
end

-- A group with no fault and no probe is left to ArduSub.
local function remix_group(group, correcting, probing)
  local first = group[1]
  local last, bits = first + #group - 1, (1 << #group) - 1 << first - 1
  correcting = correcting and (remix.faulty | missing) & bits ~= 0
  if not (correcting or probing and remix.probed & bits ~= 0) then
    if remixed & bits ~= 0 then
      free_all(first, last)
    end
    return
  end
  find_motors(first, last, false)
  remixed = remixed | bits & ~missing
  for motor = first, last do
    widths[motor] = missing & 1 << motor - 1 == 0 and read_mixer(motor) or nil
  end
  mix(remix, group, widths, wiring, correcting, probing)
  for motor = first, last do
    if widths[motor] then
      write(motor, widths[motor])
    end
  end
end

local function expire()
  local age = issued_at and since(issued_at) or 0
  if age >= TIMEOUT_MS then
    command = nil
  end
  if age >= REMIX_MS then
    remix, issued_at = nil, nil
  end
  if motor_test_at and since(motor_test_at) >= MOTOR_TEST_MS then
    motor_test_at = nil
  end
end

local function step()
  tick()
  if state == RESETTING and (not detour or detour.tried) then
    state = READY
  end
  if state ~= RESETTING and (not surveyed_at or since(surveyed_at) >= SURVEY_MS) then
    state = survey()
    remix_state, surveyed_at = survey_remix(), now
  end
  receive()
  if unread then
    read_newest()
  end
  expire()
  if detour then
    return_to_mode()
  end
  if state == READY and allowed() then
    detour = nil
    state = engage()
  end
  if state == DRIVING and allowed() and find_motors(1, 4, false) then
    drive()
  elseif state == DRIVING then
    state = READY
    release()
  end
  if remix or remixed ~= 0 then
    local correcting, probing = remix_rights()
    if not driven_mode then
      remix_group(HORIZONTALS, correcting, probing)
    end
    remix_group(motors == 8 and VERTICALS or TWO_VERTICALS, correcting, probing)
  end
end

local function clean_up()
  tick()
  local freed, problem = pcall(free_all, 1, 8)
  if driven_mode then
    release()
  elseif detour then
    return_to_mode()
  end
  assert(freed, problem)
end

-- No pcall helps when the firmware stops scripting or removes a script that overran. It does
-- collect the script's objects, though, and that runs this.
local guard = setmetatable({}, {
  __gc = function()
    state = FAILED
    if (driven_mode or remixed ~= 0) and pcall(clean_up) then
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
