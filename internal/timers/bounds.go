package timers

import "time"

// bfdMeeting is how long a BFD session takes to come up. Until it is up, it sends
// once a second.
const bfdMeeting = 2 * time.Second

// session is one router's side of an adjacency or a peering.
type session struct {
	// hold is the dead or hold time. Zero means that it never runs out.
	hold time.Duration
	// stale is how long routes are kept once the session has ended.
	stale                   time.Duration
	meeting, carrierMeeting time.Duration
	// bfd is nil if the session has none.
	bfd *bfdTimers
}

// bfdTimers are one end's settings.
type bfdTimers struct {
	multiplier        int
	transmit, receive time.Duration
}

// longest returns the greater of each setting.
func (b bfdTimers) longest(other bfdTimers) bfdTimers {
	return bfdTimers{
		multiplier: max(b.multiplier, other.multiplier),
		transmit:   max(b.transmit, other.transmit),
		receive:    max(b.receive, other.receive),
	}
}

// bounds gathers the timers of a network, router by router. The parts of a sum are
// kept apart until the end, since each may come from another router.
type bounds struct {
	timers Timers
	// endless says that some session would never notice a silent failure.
	endless bool
	// bfd holds the greatest settings: one end's multiplier applies to the slower of
	// the two ends' intervals (RFC 5880, section 6.8.4).
	bfd      bfdTimers
	bfdStale time.Duration
	// One router holds back its announcement, and another its computation.
	announcing, computing time.Duration
}

func (b *bounds) addSession(s session) {
	found := Timers{Hold: s.hold, Stale: s.stale, Meeting: s.meeting, CarrierMeeting: s.carrierMeeting}
	switch {
	case s.bfd != nil:
		b.bfd = b.bfd.longest(*s.bfd)
		b.bfdStale = max(b.bfdStale, s.stale)
		found.QuickestBFD = time.Duration(s.bfd.multiplier) * min(s.bfd.transmit, s.bfd.receive)
		found.Meeting += bfdMeeting
		found.CarrierMeeting += bfdMeeting
	case s.hold == 0:
		b.endless = true
	default:
		found.Detection = s.hold + s.stale
	}
	b.timers = b.timers.Longest(found)
}

func (b *bounds) addDelays(announcing, computing time.Duration) {
	b.announcing = max(b.announcing, announcing)
	b.computing = max(b.computing, computing)
}

func (b *bounds) total() Timers {
	t := b.timers
	t.Delay = b.announcing + b.computing
	byBFD := time.Duration(b.bfd.multiplier) * max(b.bfd.transmit, b.bfd.receive)
	t.Detection = max(t.Detection, byBFD+b.bfdStale)
	if b.endless {
		t.Detection = 0
	}
	return t
}

// ospfLink is the settings of an OSPF interface, in either version and any software.
type ospfLink struct {
	hello, dead, wait, retransmit time.Duration
	// elects says that the link has a designated router.
	elects bool
	bfd    *bfdTimers
}

func (l ospfLink) session() session {
	// Each neighbour must hear a hello that names it.
	meeting := 2 * l.hello
	if l.elects {
		meeting = max(meeting, l.wait+l.hello)
	}
	// The end that is ready first may be ignored, and have to ask again.
	meeting += l.retransmit
	return session{hold: l.dead, meeting: meeting, carrierMeeting: meeting, bfd: l.bfd}
}

// addRIP adds a router whose periodic updates are at most this far apart.
func (b *bounds) addRIP(update, timeout time.Duration) {
	// RFC 2453, section 3.10.1.
	const triggeredUpdate = 5 * time.Second
	b.addSession(session{hold: timeout, meeting: update, carrierMeeting: update})
	// A router that has lost a route hears of another only with the next periodic update.
	b.addDelays(update+triggeredUpdate, 0)
}

// addBabel adds a router that says hello at this interval.
func (b *bounds) addBabel(hello time.Duration) {
	// RFC 8966, appendix B: a neighbour's report comes with every third hello, and
	// is good for 3.5 times as long.
	report := 3 * hello
	b.addSession(session{hold: report * 7 / 2, meeting: hello + report, carrierMeeting: hello + report})
	b.addDelays(hello, 0)
}
