-- SPDX-License-Identifier: GPL-2.0
-- Watches a live stream whose first frame was taken at the time BEGAN, and then seeks back. Prints JSON.
local WATCHED_S, BACK_S, REPLAYED_S = 10, 8, 2
local began = tonumber(os.getenv("BEGAN"))
local behind, waits, first, left, landed = 0, 0

mp.observe_property("paused-for-cache", "bool", function(_, waiting)
	if waiting and first then
		waits = waits + 1
	end
end)

mp.observe_property("time-pos", "number", function(_, seconds)
	if not seconds or mp.get_property_bool("seeking") then
		return
	end
	first = first or seconds
	if not left then
		-- ffmpeg starts the clock of MPEG-TS at 1.4 s.
		behind = math.max(behind, os.time() + 1 - began - seconds + (mp.get_property("path"):find("/ts") and 1.4 or 0))
		if seconds > first + WATCHED_S then
			left = seconds
			mp.commandv("seek", -BACK_S, "relative+exact")
		end
	elseif not landed then
		landed = seconds < left and seconds or nil
	elseif seconds > landed + REPLAYED_S then
		io.stdout:write(string.format('{"behind": %.1f, "waits": %d, "back": %.1f}\n', behind, waits, left - landed))
		io.stdout:flush()
		landed = math.huge
		mp.command("quit")
	end
end)
