package frr

import (
	"fmt"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/timers"
)

const defaultDir = "/usr/lib/frr"

// common holds the options of every protocol.
type common struct {
	multiplier     int
	bfd            time.Duration
	nexthopObjects bool
	config, dir    string
	// Each wait is nil unless the user gave it.
	start, recovery, quiet *time.Duration
}

func readCommon(o *agents.Options) common {
	return common{
		multiplier:     o.Int("multiplier", 3, 2, 100, "how many hellos or BFD packets must go missing"),
		bfd:            time.Millisecond * time.Duration(millis(o, "bfd", 0, 10, 60000, "the interval of FRR's own BFD; 0s runs none")),
		nexthopObjects: o.Bool("nexthop-objects", false, "let zebra use the kernel's nexthop objects, as it does by default; FRR 8.4 can then lose routes for good"),
		config:         o.Text("config", "", "a template of more lines for frr.conf"),
		dir:            o.Text("dir", defaultDir, "where the daemons are"),
		start:          wait(o, "start", "how long to wait until every pair forwards"),
		recovery:       wait(o, "recovery", "how long to wait for a flow to come back"),
		quiet:          wait(o, "quiet", "how long no path may have changed before a failure"),
	}
}

func wait(o *agents.Options, name, help string) *time.Duration {
	d := o.Duration(name, 0, help+"; unless it is given, it follows from the timers")
	if !o.Given(name) {
		return nil
	}
	return &d
}

// workTime is allowed for what no timer governs: flooding, computing and installing routes.
const workTime = 500 * time.Millisecond

// setWaits says how long the harness is to wait for routers with these timers.
func (c common) setWaits(d *agents.Daemons, t timers.Timers) {
	d.DetectionTime = t.Detection
	d.SettleTime = workTime + t.Delay
	d.QuietTime = t.Meeting + t.Delay + t.BackOff
	d.RecoveryTime = 20*time.Second + 2*max(t.Hold, t.Detection) + 2*t.Delay + t.Meeting
	d.StartTime = 2*time.Minute + t.Hold + d.QuietTime
	if c.start != nil {
		d.StartTime = *c.start
	}
	if c.recovery != nil {
		d.RecoveryTime = *c.recovery
	}
	if c.quiet != nil {
		d.QuietTime = *c.quiet
		d.SettleTime = max(d.SettleTime, *c.quiet)
	}
}

func whole(o *agents.Options, name string, def, unit time.Duration, lo, hi int, help string) int {
	d := o.Duration(name, def, help)
	if d != def && (d%unit != 0 || d < time.Duration(lo)*unit || d > time.Duration(hi)*unit) {
		o.Reject(fmt.Errorf("option %s=%v: FRR takes a multiple of %v from %v to %v", name, d, unit, time.Duration(lo)*unit, time.Duration(hi)*unit))
	}
	return int(d / unit)
}

func seconds(o *agents.Options, name string, def time.Duration, lo, hi int, help string) int {
	return whole(o, name, def, time.Second, lo, hi, help)
}

func millis(o *agents.Options, name string, def time.Duration, lo, hi int, help string) int {
	return whole(o, name, def, time.Millisecond, lo, hi, help)
}
