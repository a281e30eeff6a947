-- SPDX-License-Identifier: GPL-2.0
-- Prints how far mpv has played, and how often it has stopped to wait for data.
local stalls, position = 0, 0

mp.observe_property("paused-for-cache", "bool", function(_, waiting)
	stalls = stalls + (waiting and 1 or 0)
end)
mp.observe_property("time-pos", "number", function(_, seconds)
	position = seconds or position
end)
mp.register_event("shutdown", function()
	io.stdout:write(string.format('{"stalls": %d, "seconds": %.1f}\n', stalls, position))
	io.stdout:flush()
end)
