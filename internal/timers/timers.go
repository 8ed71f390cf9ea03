// Package timers reads from the configuration of routing software how long it may
// take to act, which is how long the harness must watch.
package timers

import (
	"cmp"
	"time"
)

// Timers are upper bounds, over all the sessions of one or more routers.
type Timers struct {
	// Detection is the longest that a silent failure can go unnoticed: the BFD
	// detection time of a session that has BFD, and else its dead or hold time.
	// It is zero if that is not known, or has no bound.
	Detection time.Duration
	// Hold is the longest dead or hold time, whether there is BFD or not.
	Hold time.Duration
	// Stale is how long graceful restart keeps a session's routes after that.
	Stale time.Duration
	// QuickestBFD is the shortest detection time that any BFD session asks for, or zero.
	QuickestBFD time.Duration
	// Delay is the longest that a router may hold back its answer to a change: SPF
	// delay and hold time, the interval between LSAs, LSPs or BGP updates.
	Delay time.Duration
	// Meeting is the longest that neighbours take to meet once a link works again,
	// with their BFD session if they have one.
	Meeting time.Duration
	// CarrierMeeting is Meeting where both ends saw their carrier return. That spares
	// BGP the wait for its next attempt to connect, which is minutes by default.
	CarrierMeeting time.Duration
	// BackOff is how long a network must be left alone, after Delay, before its
	// routers treat the next change as a first one.
	BackOff time.Duration
	// Restarting is how long after its start a router tells its neighbours that it has
	// just restarted. Meanwhile it cannot help one of them through a graceful restart.
	Restarting time.Duration
}

// Longest returns the longer of each timer, but the shorter QuickestBFD.
func (t Timers) Longest(other Timers) Timers {
	return Timers{
		Stale:       max(t.Stale, other.Stale),
		QuickestBFD: cmp.Or(min(t.QuickestBFD, other.QuickestBFD), t.QuickestBFD, other.QuickestBFD),

		Detection: max(t.Detection, other.Detection),
		Hold:      max(t.Hold, other.Hold),
		Delay:     max(t.Delay, other.Delay),
		Meeting:   max(t.Meeting, other.Meeting),

		CarrierMeeting: max(t.CarrierMeeting, other.CarrierMeeting),
		BackOff:        max(t.BackOff, other.BackOff),
		Restarting:     max(t.Restarting, other.Restarting),
	}
}
