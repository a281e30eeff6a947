-- SPDX-License-Identifier: GPL-2.0
-- Plays, seeks to the middle, pauses, resumes and switches rendition, and prints each step that works.
local function stride()
	return math.min(mp.get_property_number("duration", 20) / 10, 1.5)
end

local function middle()
	return mp.get_property_number("duration", 20) / 2
end

-- To the other rendition, if there is one.
local function switch()
	local width = mp.get_property_number("width")

	for _, track in ipairs(mp.get_property_native("track-list")) do
		if track.type == "video" and not track.selected then
			mp.set_property_number("vid", track.id)
			return width
		end
	end
	mp.command("quit")
end

local width_before

local steps = {
	{ past = stride, name = "played", next = function() mp.commandv("seek", middle(), "absolute") end },
	{ past = function() return middle() + stride() end, name = "sought", next = function()
		mp.set_property_bool("pause", true)
		mp.add_timeout(4, function() mp.set_property_bool("pause", false) end)
	end },
	{ past = function() return middle() + 3 * stride() end, name = "resumed", next = function() width_before = switch() end },
	{ name = "switched", next = function() mp.command("quit") end, past = function()
		return width_before and mp.get_property_number("width", width_before) ~= width_before and middle() + 5 * stride() or math.huge
	end },
}

mp.observe_property("time-pos", "number", function(_, seconds)
	if steps[1] and seconds and seconds > steps[1].past() then
		local step = table.remove(steps, 1)

		io.stdout:write(step.name, "\n")
		io.stdout:flush()
		step.next()
	end
end)
