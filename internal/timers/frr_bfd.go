package timers

import (
	"slices"
	"strings"
	"time"
)

var frrDefaultBFD = bfdTimers{multiplier: 3, transmit: 300 * time.Millisecond, receive: 300 * time.Millisecond}

// bfdUse is what a neighbour or an interface asks of bfdd.
type bfdUse struct {
	on      bool
	profile string
	// inline holds timers given with the request, as old versions allow.
	inline bfdTimers
}

// read takes in the words that follow "bfd".
func (u *bfdUse) read(words line) {
	u.on = true
	if words.is("profile") {
		u.profile = words.word(1)
		return
	}
	words.setCount("", &u.inline.multiplier)
	var multiplier time.Duration
	words.setTimes("", time.Millisecond, &multiplier, &u.inline.receive, &u.inline.transmit)
}

// bfdSections splits the section "bfd".
func (c *frrConfig) bfdSections() (profiles, peers map[string][]line) {
	profiles = map[string][]line{}
	peers = map[string][]line{}
	add := func(line) {}
	inPeer := false
	for _, l := range c.bfd {
		switch {
		case l.is("peer"):
			add = openSection(peers, strings.Join(l, " "))
			inPeer = true
		case l.is("profile") && !inPeer:
			add = openSection(profiles, l.word(1))
		case l.is("exit"):
			inPeer = false
		default:
			add(l)
		}
	}
	return profiles, peers
}

// bfdOf returns the timers of a BFD session, or nil if there is none to rely on.
func (c *frrConfig) bfdOf(use bfdUse) *bfdTimers {
	if !use.on || !c.runs("bfdd") {
		return nil
	}
	profiles, peers := c.bfdSections()
	timers, up := readBFD(profiles[use.profile])
	timers = timers.longest(use.inline)
	// A peer that is configured by hand has the last word on its session. Which
	// session that is depends on addresses that may be set elsewhere.
	for _, lines := range peers {
		var profile string
		for _, l := range lines {
			if l.is("profile") {
				profile = l.word(1)
			}
		}
		own, peerUp := readBFD(slices.Concat(profiles[profile], lines))
		timers = timers.longest(own)
		up = up && peerUp
	}
	if !up {
		return nil
	}
	return &timers
}

func readBFD(lines []line) (timers bfdTimers, up bool) {
	timers = frrDefaultBFD
	up = true
	for _, l := range lines {
		l.setCount("detect-multiplier", &timers.multiplier)
		l.setTimes("transmit-interval", time.Millisecond, &timers.transmit)
		l.setTimes("receive-interval", time.Millisecond, &timers.receive)
		switch {
		case l.is("shutdown"):
			up = false
		case l.is("no shutdown"):
			up = true
		}
	}
	return timers, up
}
