package timers

import (
	"regexp"
	"strconv"
	"time"
)

// vrrpMisses is how many advertisements' time a backup waits: three, and a skew of less than one (RFC 5798, 6.1).
const vrrpMisses = 4

var keepalivedSetting = regexp.MustCompile(`(?m)^[^#!\n]*?\b(advert_int|preempt_delay|interval|fall)\s+([0-9.]+)`)

// FromKeepalived reads keepalived's configuration. A tracking script can hold a takeover
// back for as many of its intervals as must fail.
func FromKeepalived(config string) Timers {
	longest := map[string]float64{"fall": 1}
	for _, match := range keepalivedSetting.FindAllStringSubmatch(config, -1) {
		const aDay = 24 * 60 * 60
		if value, err := strconv.ParseFloat(match[2], 64); err == nil && value <= aDay {
			longest[match[1]] = max(longest[match[1]], value)
		}
	}
	seconds := func(value float64) time.Duration { return time.Duration(value * float64(time.Second)) }
	// An instance that gives no interval has one of a second.
	down := vrrpMisses * seconds(max(1, longest["advert_int"]))
	meeting := down + seconds(longest["preempt_delay"])
	return Timers{
		Detection:      down,
		Hold:           down,
		Delay:          seconds(longest["interval"] * longest["fall"]),
		Meeting:        meeting,
		CarrierMeeting: meeting,
		// A master that comes back takes its addresses again only after that time, and no route shows it.
		BackOff: meeting,
	}
}
