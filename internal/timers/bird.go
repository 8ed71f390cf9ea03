package timers

import (
	"slices"
	"strconv"
	"time"
)

// FromBIRD returns the timers of routers with these configurations for BIRD 2, one
// for each. Files that a configuration includes must have been put in their place.
func FromBIRD(configs ...string) Timers {
	var b bounds
	for _, config := range configs {
		protocols := birdProtocols(config)
		bfd := readBIRDBFD(protocols["bfd"])
		for _, body := range protocols["bgp"] {
			addBIRDBGP(&b, body, bfd)
		}
		for _, body := range protocols["ospf"] {
			addBIRDOSPF(&b, body, bfd)
		}
		for _, body := range protocols["rip"] {
			addBIRDRIP(&b, body)
		}
		for _, body := range protocols["babel"] {
			addBIRDBabel(&b, body)
		}
	}
	return b.total()
}

// readBIRDBFD returns the slowest settings of a router's BFD, or nil if it runs none.
func readBIRDBFD(protocols [][]statement) *bfdTimers {
	if len(protocols) == 0 {
		return nil
	}
	defaults := bfdTimers{multiplier: 5, transmit: 100 * time.Millisecond, receive: 10 * time.Millisecond}
	var slowest bfdTimers
	everyInterface := false
	for _, body := range protocols {
		for _, s := range slices.Concat(blocksOf(body, "interface"), blocksOf(body, "multihop")) {
			slowest = slowest.longest(withBFDOptions(defaults, s.block))
			everyInterface = everyInterface || slices.Contains(s.line, `"*"`)
		}
	}
	if !everyInterface {
		slowest = slowest.longest(defaults)
	}
	return &slowest
}

func withBFDOptions(timers bfdTimers, options []statement) bfdTimers {
	for _, s := range options {
		s.setCount("multiplier", &timers.multiplier)
		s.setTimeWithUnit("interval", &timers.transmit)
		s.setTimeWithUnit("interval", &timers.receive)
		s.setTimeWithUnit("min tx interval", &timers.transmit)
		s.setTimeWithUnit("min rx interval", &timers.receive)
	}
	return timers
}

// setTimeWithUnit stores the time that follows the keywords, written as "100 ms" or "100ms".
func (s statement) setTimeWithUnit(keywords string, target *time.Duration) {
	rest, _ := s.after(keywords)
	_, err := strconv.Atoi(rest.word(0))
	text := rest.word(0)
	if err == nil {
		text += rest.word(1)
	}
	d, err := time.ParseDuration(text)
	if err == nil && d >= 0 && d < 24*time.Hour {
		*target = d
	}
}

// bfdIn returns the timers of the BFD session that a body asks for, or nil.
func bfdIn(body []statement, router *bfdTimers) *bfdTimers {
	if router == nil || !switchedOn(body, "bfd") {
		return nil
	}
	timers := *router
	for _, s := range blocksOf(body, "bfd") {
		timers = withBFDOptions(timers, s.block)
	}
	return &timers
}

func addBIRDBGP(b *bounds, body []statement, bfd *bfdTimers) {
	hold := 240 * time.Second
	connectDelay := 5 * time.Second
	connectRetry := 120 * time.Second
	leastErrorWait := 60 * time.Second
	mostErrorWait := 300 * time.Second
	restart := 120 * time.Second
	var restarts bool
	for _, s := range body {
		s.setTimes("hold time", time.Second, &hold)
		s.setTimes("connect delay time", time.Second, &connectDelay)
		s.setTimes("connect retry time", time.Second, &connectRetry)
		s.setTimes("error wait time", time.Second, &leastErrorWait, &mostErrorWait)
		s.setTimes("graceful restart time", time.Second, &restart)
		if s.is("graceful restart") && s.word(2) != "time" {
			restarts = slices.Contains([]string{"", "on", "yes"}, s.word(2))
		}
	}
	// A lost session counts as an error, and the wait doubles with the next one.
	errorWait := min(2*leastErrorWait, mostErrorWait)
	s := session{
		hold:           hold,
		meeting:        max(errorWait, connectRetry) + connectDelay,
		carrierMeeting: errorWait + connectDelay,
		bfd:            bfdIn(body, bfd),
	}
	if restarts {
		s.stale = restart
	}
	b.addSession(s)
}

func addBIRDOSPF(b *bounds, body []statement, bfd *bfdTimers) {
	// RFC 2328, appendix B. BIRD has no setting for it.
	const minLSInterval = 5 * time.Second
	tick := time.Second
	for _, s := range body {
		s.setTimes("tick", time.Second, &tick)
	}
	// LSAs are made, and routes computed, only at a tick.
	b.addDelays(minLSInterval+tick, tick)
	for _, area := range blocksOf(body, "area") {
		for _, port := range blocksOf(area.block, "interface") {
			onlyLoopback := slices.Equal(port.line, line{"interface", `"lo"`})
			if onlyLoopback || switchedOn(port.block, "stub") {
				continue
			}
			link := readBIRDOSPFInterface(port.block)
			link.bfd = bfdIn(port.block, bfd)
			b.addSession(link.session())
		}
	}
}

func readBIRDOSPFInterface(options []statement) ospfLink {
	link := ospfLink{hello: 10 * time.Second, retransmit: 5 * time.Second, elects: true}
	deadCount := 4
	for _, s := range options {
		s.setTimes("hello", time.Second, &link.hello)
		s.setTimes("dead", time.Second, &link.dead)
		s.setTimes("wait", time.Second, &link.wait)
		s.setTimes("retransmit", time.Second, &link.retransmit)
		s.setCount("dead count", &deadCount)
		if s.is("type") {
			link.elects = !slices.Contains([]string{"ptp", "pointopoint", "ptmp", "pointomultipoint"}, s.word(1))
		}
	}
	if link.dead == 0 {
		link.dead = time.Duration(deadCount) * link.hello
	}
	if link.wait == 0 {
		link.wait = 4 * link.hello
	}
	return link
}

func addBIRDRIP(b *bounds, body []statement) {
	for _, port := range blocksOf(body, "interface") {
		update := 30 * time.Second
		timeout := 180 * time.Second
		for _, s := range port.block {
			s.setTimes("update time", time.Second, &update)
			s.setTimes("timeout time", time.Second, &timeout)
		}
		b.addRIP(update, timeout)
	}
}

func addBIRDBabel(b *bounds, body []statement) {
	for _, port := range blocksOf(body, "interface") {
		hello := 4 * time.Second
		for _, s := range port.block {
			s.setTimeWithUnit("hello interval", &hello)
		}
		b.addBabel(hello)
	}
}
