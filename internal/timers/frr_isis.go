package timers

import (
	"slices"
	"time"
)

var isisLevels = []string{"level-1", "level-2"}

// addISIS adds IS-IS, or OpenFabric, which has the same commands under its own name.
func (c *frrConfig) addISIS(b *bounds, protocol, daemon string) {
	for _, lines := range c.instances(protocol, daemon) {
		for _, level := range isisLevelsOf(lines) {
			addISISDelays(b, atLevel(lines, level))
			for _, name := range c.transitInterfaces() {
				s, active := c.readISISInterface(protocol, atLevel(c.interfaces[name], level))
				if active {
					b.addSession(s)
				}
			}
		}
	}
}

func isisLevelsOf(lines []line) []string {
	levels := isisLevels
	for _, l := range lines {
		if !l.is("is-type") {
			continue
		}
		switch l.word(1) {
		case "level-1":
			levels = isisLevels[:1]
		case "level-2", "level-2-only":
			levels = isisLevels[1:]
		default:
			levels = isisLevels
		}
	}
	return levels
}

// atLevel returns the lines that apply to a level, with its name taken out.
func atLevel(lines []line, level string) []line {
	var kept []line
	for _, l := range lines {
		i := slices.IndexFunc(l, func(word string) bool { return slices.Contains(isisLevels, word) })
		switch {
		case i < 0:
			kept = append(kept, l)
		case l[i] == level:
			kept = append(kept, slices.Concat(l[:i], l[i+1:]))
		}
	}
	return kept
}

func addISISDelays(b *bounds, lines []line) {
	const defaultLSPInterval = 30 * time.Second
	lspInterval := defaultLSPInterval
	spfInterval := time.Second
	var ietf line
	for _, l := range lines {
		l.setTimes("lsp-gen-interval", time.Second, &lspInterval)
		l.setTimes("lsp-timers gen-interval", time.Second, &lspInterval)
		l.setTimes("spf-interval", time.Second, &spfInterval)
		switch {
		case l.is("spf-delay-ietf"):
			ietf = l
		case l.is("no lsp-gen-interval"), l.is("no lsp-timers"):
			lspInterval = defaultLSPInterval
		}
	}
	if ietf == nil {
		b.addDelays(lspInterval, spfInterval)
		return
	}
	// RFC 8405's back-off takes the place of the interval.
	delay := func(name string) time.Duration {
		n, _ := ietf.from(name).number(0)
		return time.Duration(n) * time.Millisecond
	}
	b.addDelays(lspInterval, delay("init-delay")+max(delay("short-delay"), delay("long-delay")))
	b.timers.BackOff = max(b.timers.BackOff, delay("holddown"))
}

// readISISInterface also reports whether the interface can have neighbours.
func (c *frrConfig) readISISInterface(protocol string, lines []line) (session, bool) {
	const (
		defaultHello      = 3 * time.Second
		defaultMultiplier = 10
	)
	hello := defaultHello
	multiplier := defaultMultiplier
	elects := protocol == "isis"
	var enabled, passive bool
	var bfd bfdUse
	for _, whole := range lines {
		undone, _ := whole.after("no " + protocol)
		l, _ := whole.after(protocol)
		l.setTimes("hello-interval", time.Second, &hello)
		l.setCount("hello-multiplier", &multiplier)
		switch {
		case whole.is("ip router " + protocol), whole.is("ipv6 router " + protocol):
			enabled = true
		case l.is("network point-to-point"):
			elects = false
		case l.is("passive"):
			passive = true
		case l.is("bfd"):
			bfd.read(l[1:])
		case undone.is("passive"):
			passive = false
		case undone.is("bfd profile"):
			bfd.profile = ""
		case undone.is("bfd"):
			bfd = bfdUse{}
		case undone.is("hello-interval"):
			hello = defaultHello
		case undone.is("hello-multiplier"):
			multiplier = defaultMultiplier
		case undone.is("network"):
			elects = true
		}
	}
	meeting := 2 * hello
	if elects {
		// The designated router is chosen two hellos later.
		meeting += 2 * hello
	}
	s := session{hold: time.Duration(multiplier) * hello, meeting: meeting, carrierMeeting: meeting, bfd: c.bfdOf(bfd)}
	return s, enabled && !passive
}
