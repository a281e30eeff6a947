-- SPDX-License-Identifier: GPL-2.0
-- Plays, seeks, pauses and resumes, and prints each step that works.
local steps = {
	{ past = 2, name = "played", next = function() mp.commandv("seek", 30, "absolute") end },
	{ past = 32, name = "sought", next = function()
		mp.set_property_bool("pause", true)
		mp.add_timeout(4, function() mp.set_property_bool("pause", false) end)
	end },
	{ past = 37, name = "resumed", next = function() mp.command("quit") end },
}

mp.observe_property("time-pos", "number", function(_, seconds)
	if steps[1] and seconds and seconds > steps[1].past then
		local step = table.remove(steps, 1)

		io.stdout:write(step.name, "\n")
		io.stdout:flush()
		step.next()
	end
end)
