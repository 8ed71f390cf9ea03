package cause

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/topologies"
)

// detection is how and when the routers learnt that a link was dead.
type detection struct {
	at time.Duration
	by string
	// until completes "... sent into the dead link for a while, until".
	until string
}

// How a failure was detected, as a cause's detail gives it.
const (
	byCarrier   = "carrier"
	byBFD       = "bfd"
	byHoldTimer = "hold-timer"
	byDeadTimer = "dead-timer"
)

const (
	// slack is how far a daemon's timer may be from the time that its packets imply.
	slack = 30 * time.Millisecond
	// promptly is how soon a router acts on a timer that it was waiting for.
	promptly = 250 * time.Millisecond
	// longestReport is more than any link delays a packet.
	longestReport = 11 * time.Second
	// leastHold is less than any BGP session outlives its last keepalive by.
	leastHold = time.Second
)

// detect finds how a cut was detected by some moment. The sender had the given route over it, if that is known.
func (s *Scene) detect(sender topologies.RouterID, port topologies.Arc, d defect, route *fib.Route, by time.Duration) (detection, bool) {
	if !d.part.IsSilent() && port.Link == d.arc.Link {
		return detection{at: s.carrierLoss(sender, port, d.since), by: byCarrier, until: "it lost carrier"}, true
	}
	if s.Record == nil {
		return s.noticed(port, d.since, by)
	}
	isBGP := route != nil && route.Protocol == fib.BGP
	bfd, hasBFD := s.expiry(port, BFD, d.since, by)
	if hasBFD && (by < bfd.at+promptly || s.reactedPromptly(port, bfd.at)) {
		return bfd, true
	}
	for _, protocol := range []Protocol{OSPF, ISIS} {
		// BGP's next hops may rest on a link-state protocol too.
		timer, expired := s.expiry(port, protocol, d.since, by)
		if expired && (!isBGP || !s.Record.carries(port.Link, BGP)) {
			timer.until += s.aboutBFD(port.Link, "adjacency")
			return timer, true
		}
	}
	if isBGP || s.Record.carries(port.Link, BGP) {
		return s.holdTimer(sender, port, d.since, by)
	}
	return bfd, hasBFD
}

// carrierLoss returns when a node's kernel told of the loss, or else when the link failed.
func (s *Scene) carrierLoss(node topologies.RouterID, port topologies.Arc, failed time.Duration) time.Duration {
	if s.Record == nil {
		return failed
	}
	for _, change := range s.Record.Nodes[node].Carriers {
		if change.Arc == port.ID && !change.Up && change.At >= failed {
			return change.At
		}
	}
	return failed
}

// noticed goes by the routers' own word, which only BFD gives.
func (s *Scene) noticed(port topologies.Arc, failed, by time.Duration) (detection, bool) {
	for _, notice := range s.Notices {
		if notice.Arc == port.ID && notice.At >= failed && notice.At <= by+slack {
			return detection{at: notice.At, by: byBFD, until: "BFD timed out"}, true
		}
	}
	return detection{}, false
}

// expiry finds the first timer of a protocol that ran out at either end of a link, between two moments.
func (s *Scene) expiry(port topologies.Arc, protocol Protocol, failed, by time.Duration) (first detection, found bool) {
	for _, arc := range []topologies.ArcID{port.ID.Reverse(), port.ID} {
		// A sender that is heard again by then has had no timer run out, or has been restored.
		for _, hello := range s.Record.lastHellos(arc, protocol, by) {
			hold := s.holdOf(hello, failed)
			at := hello.At + hold
			if hold == 0 || at < failed || at > by+slack || (found && at >= first.at) {
				continue
			}
			first = describeTimer(protocol, hold)
			first.at = at
			found = true
		}
	}
	return first, found
}

// holdOf returns how long the receiver of a hello waits for the next. In BFD both ends have a say.
func (s *Scene) holdOf(hello Packet, at time.Duration) time.Duration {
	if hello.Protocol != BFD {
		return hello.Hold
	}
	interval := hello.Transmit
	for _, answer := range s.Record.lastHellos(hello.Arc.Reverse(), BFD, at) {
		interval = max(interval, answer.Accept)
	}
	return time.Duration(hello.Multiplier) * interval
}

func describeTimer(protocol Protocol, hold time.Duration) detection {
	switch protocol {
	case BFD:
		return detection{by: byBFD, until: fmt.Sprintf("BFD's detection time of %s ran out", length(hold))}
	case OSPF:
		return detection{by: byDeadTimer, until: fmt.Sprintf("OSPF's dead interval of %s ran out", length(hold))}
	}
	return detection{by: byDeadTimer, until: fmt.Sprintf("IS-IS's holding time of %s ran out", length(hold))}
}

// reactedPromptly reports whether either end of a link changed a route or sent an update soon after a moment.
func (s *Scene) reactedPromptly(port topologies.Arc, at time.Duration) bool {
	for _, node := range []topologies.RouterID{port.From, port.To} {
		changed, did := s.Record.Nodes[node].firstRouteChange(at - slack)
		sent := slices.ContainsFunc(s.Record.Packets, func(p Packet) bool {
			return p.Kind == Update && s.arc(p.Arc).From == node && p.At >= at-slack && p.At < at+promptly
		})
		if sent || (did && changed < at+promptly) {
			return true
		}
	}
	return false
}

// holdTimer takes the first route that a router moves off a port for the end of its BGP session. The
// notification that says so goes into the dead link, and the hold time was agreed long before.
func (s *Scene) holdTimer(sender topologies.RouterID, port topologies.Arc, failed, by time.Duration) (detection, bool) {
	changed, did := s.Record.Nodes[sender].firstMoveOff(s.Network.Port(port.ID).Index, failed)
	if !did || changed < failed+leastHold || changed > by+slack {
		return detection{}, false
	}
	return detection{at: changed, by: byHoldTimer, until: "its BGP hold timer ran out" + s.aboutBFD(port.Link, "session")}, true
}

// aboutBFD is a further sentence about a link whose failure BFD did not catch.
func (s *Scene) aboutBFD(link topologies.LinkID, session string) string {
	if s.Record.carries(link, BFD) {
		return ". BFD runs on that link, and did not end the " + session
	}
	return ". That " + session + " has no BFD"
}

// falseAlarm finds a BFD session that timed out on a link which was not cut, by a moment.
func (s *Scene) falseAlarm(by time.Duration) (Packet, bool) {
	if s.Record == nil {
		return Packet{}, false
	}
	for _, p := range s.Record.Packets {
		if p.Kind != Expired || p.At < s.start() || p.At > by+longestReport {
			continue
		}
		arc := s.arc(p.Arc)
		// Word of it is itself late by the link's delay.
		wire := s.Steps[s.stepAt(by)].Active.Wire(s.graph(), arc.ID)
		inTime := p.At <= by+wire.Delay+wire.Jitter+promptly
		if inTime && s.isSet(arc.Link, by) && !s.wasCut(arc, by) && !s.wasUpAgain(p, by-promptly) {
			return p, true
		}
	}
	return Packet{}, false
}

// wasCut reports whether a link had been cut, either way, by a moment.
func (s *Scene) wasCut(arc topologies.Arc, by time.Duration) bool {
	return slices.ContainsFunc(s.Steps[:s.stepAt(by)+1], func(step Step) bool {
		cuts := slices.DeleteFunc(slices.Clone(step.Active), func(p fault.Part) bool { return !defect{part: p}.isCut() })
		return s.graph().DownLinks(cuts.Damage())[arc.Link]
	})
}

// wasUpAgain reports whether the session of a packet was seen up after it, by a moment.
func (s *Scene) wasUpAgain(p Packet, by time.Duration) bool {
	return s.Record.lastHellos(p.Arc, BFD, by)[p.Sender].At > p.At
}

// isSet reports whether a link had been given a setting by a moment.
func (s *Scene) isSet(link topologies.LinkID, by time.Duration) bool {
	for _, step := range s.Steps[:s.stepAt(by)+1] {
		if slices.Contains(step.Active.Of(fault.Setting).Extent().Links, link) {
			return true
		}
	}
	return false
}

// length words a time to about two digits.
func length(d time.Duration) string {
	ms := float64(d) / float64(time.Millisecond)
	switch {
	case ms >= 999.5:
		return strings.TrimSuffix(fmt.Sprintf("%.1f", ms/1000), ".0") + " s"
	case ms >= 9.95:
		return fmt.Sprintf("%.0f ms", ms)
	}
	return fmt.Sprintf("%.1f ms", ms)
}
