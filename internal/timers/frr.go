package timers

import (
	"slices"
	"strings"
	"time"
)

// FRRRouter is what is known of one router that runs FRRouting.
type FRRRouter struct {
	// Config is frr.conf, or the daemons' own files one after another.
	Config string
	// Daemons names those that run, such as "bgpd". Nil stands for all.
	Daemons []string
	// Ports lists its interfaces. Without it, any that Config does not name are
	// assumed to run with the default timers wherever Config allows that.
	Ports []Port
}

// Port is an interface of a router.
type Port struct {
	Name string
	// Stub says that no other router can be reached by it.
	Stub bool
}

// FromFRR returns the timers of routers with these configurations, one for each.
func FromFRR(configs ...string) Timers {
	routers := make([]FRRRouter, len(configs))
	for i, config := range configs {
		routers[i].Config = config
	}
	return FromFRRRouters(routers...)
}

// FromFRRRouters is FromFRR for routers of which more is known, which gives tighter bounds.
func FromFRRRouters(routers ...FRRRouter) Timers {
	var b bounds
	for _, router := range routers {
		c := parseFRR(router)
		c.addBGP(&b)
		c.addOSPF(&b, ospfV2)
		c.addOSPF(&b, ospfV3)
		c.addISIS(&b, "isis", "isisd")
		c.addISIS(&b, "openfabric", "fabricd")
		c.addDistanceVector(&b)
		c.addStaticRoutes(&b)
	}
	return b.total()
}

// frrConfig is a router's commands, by the section that they stand in. A section that
// is opened twice holds the lines of both times.
type frrConfig struct {
	FRRRouter
	lines      []line
	interfaces map[string][]line
	// routers is keyed by protocol, and then by the rest of the heading.
	routers map[string]map[string][]line
	bfd     []line
	// datacenter says that BGP starts with the defaults of that profile.
	datacenter bool
}

// parseFRR goes by headings alone. Indentation means nothing to FRR, and it leaves a
// section by itself when a command belongs to another.
func parseFRR(router FRRRouter) *frrConfig {
	c := &frrConfig{FRRRouter: router, interfaces: map[string][]line{}, routers: map[string]map[string][]line{}}
	add := func(line) {}
	for text := range strings.Lines(router.Config) {
		l := line(strings.Fields(text))
		if len(l) == 0 || strings.ContainsAny(l[0][:1], "!#") {
			continue
		}
		c.lines = append(c.lines, l)
		switch {
		case l.is("frr defaults") && len(c.routers["bgp"]) == 0:
			c.datacenter = l.word(2) == "datacenter"
		case l.is("interface") && len(l) > 1 && l.word(2) != "area":
			add = openSection(c.interfaces, l[1])
		case l[0] == "router" && len(l) > 1:
			if c.routers[l[1]] == nil {
				c.routers[l[1]] = map[string][]line{}
			}
			add = openSection(c.routers[l[1]], instanceName(l))
		case len(l) == 1 && l[0] == "bfd":
			add = func(l line) { c.bfd = append(c.bfd, l) }
		default:
			add(l)
		}
	}
	return c
}

func openSection(sections map[string][]line, name string) (add func(line)) {
	sections[name] = slices.Clip(sections[name])
	return func(l line) { sections[name] = append(sections[name], l) }
}

// instanceName tells the instances of one protocol apart. BGP's number may be left
// out when its section is opened again, so only the VRF counts.
func instanceName(heading line) string {
	if heading[1] == "bgp" {
		return strings.TrimPrefix(heading.from("vrf").word(0), "default")
	}
	return strings.Join(heading[2:], " ")
}

func (c *frrConfig) runs(daemon string) bool {
	return c.Daemons == nil || slices.Contains(c.Daemons, daemon)
}

// instances returns the sections of a protocol, if its daemon runs.
func (c *frrConfig) instances(protocol, daemon string) map[string][]line {
	if !c.runs(daemon) {
		return nil
	}
	return c.routers[protocol]
}

// transitInterfaces names the interfaces on which there may be a neighbour.
func (c *frrConfig) transitInterfaces() []string {
	var names []string
	for name := range c.interfaces {
		if name != "lo" && !slices.Contains(c.Ports, Port{Name: name, Stub: true}) {
			names = append(names, name)
		}
	}
	for _, port := range c.Ports {
		if !port.Stub && !slices.Contains(names, port.Name) {
			names = append(names, port.Name)
		}
	}
	return names
}

// addDistanceVector adds RIP, RIPng, Babel and EIGRP.
func (c *frrConfig) addDistanceVector(b *bounds) {
	for _, protocol := range []string{"rip", "ripng"} {
		for _, lines := range c.instances(protocol, protocol+"d") {
			update := 30 * time.Second
			timeout := 180 * time.Second
			for _, l := range lines {
				l.setTimes("timers basic", time.Second, &update, &timeout)
			}
			// Jitter adds up to half.
			b.addRIP(update*3/2, timeout)
		}
	}
	if len(c.instances("babel", "babeld")) > 0 {
		b.addBabel(c.longestOf("babel hello-interval", time.Millisecond, 4*time.Second))
	}
	if len(c.instances("eigrp", "eigrpd")) > 0 {
		hold := c.longestOf("ip hold-time eigrp", time.Second, 15*time.Second)
		meeting := 2 * c.longestOf("ip hello-interval eigrp", time.Second, 5*time.Second)
		b.addSession(session{hold: hold, meeting: meeting, carrierMeeting: meeting})
	}
}

// longestOf returns the longest of a default and the times that a command sets anywhere.
func (c *frrConfig) longestOf(command string, unit, longest time.Duration) time.Duration {
	for _, l := range c.lines {
		var set time.Duration
		l.setTimes(command, unit, &set)
		longest = max(longest, set)
	}
	return longest
}

// addStaticRoutes adds those that BFD watches.
func (c *frrConfig) addStaticRoutes(b *bounds) {
	for _, l := range c.lines {
		static := l.is("ip route") || l.is("ipv6 route")
		if !static || !slices.Contains(l, "bfd") {
			continue
		}
		bfd := c.bfdOf(bfdUse{on: true, profile: l.from("profile").word(0)})
		if bfd != nil {
			b.addSession(session{bfd: bfd})
		}
	}
}
