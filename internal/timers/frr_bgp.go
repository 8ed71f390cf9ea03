package timers

import (
	"slices"
	"time"
)

const (
	// bgpStart covers the second for which a session stays idle, and the opening.
	bgpStart = 2 * time.Second
	// bgpAfterCarrier is how long a session takes when the return of its link sets it
	// off. An unnumbered one first needs its link-local address and the neighbour's.
	bgpAfterCarrier = 4 * time.Second
	// bgpRestarting is how long bgpd sets the Restart State bit. It starts that timer
	// before it reads its configuration, so restart-time does not change it.
	bgpRestarting = 121 * time.Second
)

// bgpNeighbor is the settings of a neighbour.
type bgpNeighbor struct {
	hold, connect, advertise, delayOpen time.Duration
	bfd                                 bfdUse
	shutdown, gracefulRestart           bool
	// conditional says that what it is sent depends on a periodic scan of the table.
	conditional bool
}

// read takes in the words that follow "neighbor NAME".
func (n *bgpNeighbor) read(l line) {
	var keepalive time.Duration
	l.setTimes("timers", time.Second, &keepalive, &n.hold)
	l.setTimes("timers connect", time.Second, &n.connect)
	l.setTimes("timers delayopen", time.Second, &n.delayOpen)
	l.setTimes("advertisement-interval", time.Second, &n.advertise)
	switch l.word(0) {
	case "bfd":
		n.bfd.read(l[1:])
	case "shutdown":
		n.shutdown = l.word(1) != "rtt"
	case "graceful-restart":
		n.gracefulRestart = true
	case "advertise-map":
		n.conditional = true
	case "no":
		n.undo(l[1:])
	}
}

// undo takes in the words that follow "no neighbor NAME".
func (n *bgpNeighbor) undo(l line) {
	switch {
	case l.is("bfd profile"):
		n.bfd.profile = ""
	case l.is("bfd"):
		n.bfd = bfdUse{}
	case l.is("shutdown"):
		n.shutdown = false
	}
}

// bgpInstance is one section "router bgp".
type bgpInstance struct {
	defaults      bgpNeighbor
	restart, scan time.Duration
	// settings holds what is said of each neighbour and peer group.
	settings map[string][]line
	groupOf  map[string]string
	// groups is true for one that takes neighbours from a range of addresses.
	groups map[string]bool
}

func (c *frrConfig) readBGP(lines []line) *bgpInstance {
	in := &bgpInstance{
		defaults: bgpNeighbor{hold: 180 * time.Second, connect: 120 * time.Second},
		restart:  120 * time.Second,
		scan:     60 * time.Second,
		settings: map[string][]line{},
		groupOf:  map[string]string{},
		groups:   map[string]bool{},
	}
	if c.datacenter {
		in.defaults = bgpNeighbor{hold: 9 * time.Second, connect: 10 * time.Second}
	}
	for _, l := range lines {
		var keepalive time.Duration
		l.setTimes("timers bgp", time.Second, &keepalive, &in.defaults.hold)
		l.setTimes("bgp graceful-restart restart-time", time.Second, &in.restart)
		l.setTimes("bgp conditional-advertisement timer", time.Second, &in.scan)
		switch {
		case l.is("bgp graceful-restart") && len(l) == 2:
			in.defaults.gracefulRestart = true
		case l.is("bgp listen range"):
			in.groups[l.from("peer-group").word(0)] = true
		case l.is("neighbor") && len(l) > 2:
			in.readNeighbor(l[1], l[2:])
		case l.is("no neighbor") && len(l) > 3:
			in.undoNeighbor(l[2], l[3:])
		}
	}
	return in
}

func (in *bgpInstance) readNeighbor(name string, setting line) {
	in.settings[name] = append(in.settings[name], setting)
	group := setting.from("peer-group").word(0)
	switch {
	case setting.is("description"):
	case group != "":
		in.groupOf[name] = group
	case setting[0] == "peer-group" && !in.groups[name]:
		in.groups[name] = false
	}
}

func (in *bgpInstance) undoNeighbor(name string, setting line) {
	if len(in.settings[name]) == 0 {
		return
	}
	if setting.is("timers") {
		connect := setting.is("timers connect")
		in.settings[name] = slices.DeleteFunc(in.settings[name], func(l line) bool {
			return l.is("timers") && l.is("timers connect") == connect
		})
	}
	in.settings[name] = append(in.settings[name], slices.Concat(line{"no"}, setting))
}

func (c *frrConfig) addBGP(b *bounds) {
	for _, lines := range c.instances("bgp", "bgpd") {
		in := c.readBGP(lines)
		for name, settings := range in.settings {
			listens, isGroup := in.groups[name]
			if isGroup && !listens {
				continue
			}
			n := in.defaults
			for _, l := range slices.Concat(in.settings[in.groupOf[name]], settings) {
				n.read(l)
			}
			if !n.shutdown {
				c.addBGPNeighbor(b, in, n)
			}
		}
	}
}

// routeMapDelay is how long bgpd sends no routes after its start, if it has any route map.
func (c *frrConfig) routeMapDelay() time.Duration {
	if !slices.ContainsFunc(c.lines, func(l line) bool { return l.is("route-map") }) {
		return 0
	}
	delay := 5 * time.Second
	for _, l := range c.lines {
		l.setTimes("bgp route-map delay-timer", time.Second, &delay)
	}
	return delay
}

func (c *frrConfig) addBGPNeighbor(b *bounds, in *bgpInstance, n bgpNeighbor) {
	s := session{
		hold:           n.hold,
		meeting:        max(n.connect+bgpStart, bgpAfterCarrier) + n.delayOpen,
		carrierMeeting: bgpAfterCarrier + n.delayOpen + c.routeMapDelay(),
		bfd:            c.bfdOf(n.bfd),
	}
	if n.gracefulRestart {
		s.stale = in.restart
		b.timers.Restarting = bgpRestarting
	}
	b.addSession(s)
	// One update may be held back, and so may the answer to it.
	b.addDelays(2*n.advertise, 0)
	if n.conditional {
		b.addDelays(0, in.scan)
	}
}
