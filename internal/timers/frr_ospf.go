package timers

import (
	"net/netip"
	"slices"
	"time"
)

// ospfVersion is what differs between FRR's two OSPF daemons.
type ospfVersion struct {
	protocol, daemon string
	// prefix starts the commands of an interface.
	prefix string
	// deadFollowsHello says that a dead interval which is not set is four hellos.
	deadFollowsHello bool
}

var (
	ospfV2 = ospfVersion{protocol: "ospf", daemon: "ospfd", prefix: "ip ospf", deadFollowsHello: true}
	ospfV3 = ospfVersion{protocol: "ospf6", daemon: "ospf6d", prefix: "ipv6 ospf6"}
)

// ospfInstance is one section "router ospf" or "router ospf6".
type ospfInstance struct {
	spfDelay, spfHold, spfMaxHold time.Duration
	lsaInterval, lsaArrival       time.Duration
	redistributes                 bool
	networks                      []netip.Prefix
	// enabled and passive are keyed by interface. The latter may hold "default".
	enabled, passive map[string]bool
}

func readOSPF(lines []line) *ospfInstance {
	in := &ospfInstance{
		spfHold:     50 * time.Millisecond,
		spfMaxHold:  5 * time.Second,
		lsaInterval: 5 * time.Second,
		lsaArrival:  time.Second,
		enabled:     map[string]bool{},
		passive:     map[string]bool{},
	}
	for _, l := range lines {
		l.setTimes("timers throttle spf", time.Millisecond, &in.spfDelay, &in.spfHold, &in.spfMaxHold)
		l.setTimes("timers throttle lsa all", time.Millisecond, &in.lsaInterval)
		l.setTimes("timers lsa min-arrival", time.Millisecond, &in.lsaArrival)
		switch {
		case l.is("no timers throttle spf"):
			defaults := readOSPF(nil)
			in.spfDelay = defaults.spfDelay
			in.spfHold = defaults.spfHold
			in.spfMaxHold = defaults.spfMaxHold
		case l.is("no timers throttle lsa"):
			in.lsaInterval = readOSPF(nil).lsaInterval
		case l.is("no timers lsa min-arrival"):
			in.lsaArrival = readOSPF(nil).lsaArrival
		case l.is("redistribute"), l.is("default-information originate"):
			in.redistributes = true
		case l.is("interface"):
			in.enabled[l.word(1)] = true
		case l.is("passive-interface"):
			in.passive[l.word(1)] = true
		case l.is("no passive-interface"):
			in.passive[l.word(2)] = false
		case l.is("network"):
			network, err := netip.ParsePrefix(l.word(1))
			if err == nil {
				in.networks = append(in.networks, network)
			}
		}
	}
	return in
}

func (c *frrConfig) addOSPF(b *bounds, version ospfVersion) {
	for _, lines := range c.instances(version.protocol, version.daemon) {
		in := readOSPF(lines)
		names := c.transitInterfaces()
		if c.mayHaveUnnamedInterface(in) {
			names = append(names, "")
		}
		var retransmit time.Duration
		for _, name := range names {
			link, active := c.readOSPFInterface(in, version, name)
			if active {
				b.addSession(link.session())
				retransmit = max(retransmit, link.retransmit)
			}
		}
		b.addDelays(in.announcing(version, retransmit), in.computing())
	}
}

// announcing is how long a second version of an LSA may be held up.
func (in *ospfInstance) announcing(version ospfVersion, retransmit time.Duration) time.Duration {
	var held time.Duration
	if version == ospfV2 {
		held = in.lsaInterval
	}
	if in.lsaArrival > 0 {
		// One that arrives too soon is dropped. The sender's timer passes over it
		// once, since it is younger than the interval, and then sends it again.
		held = max(held, 2*retransmit)
	}
	return held
}

// computing is the wait for a first SPF run and for a second.
func (in *ospfInstance) computing() time.Duration {
	wait := in.spfDelay + max(in.spfDelay, min(in.spfHold, in.spfMaxHold))
	if in.redistributes {
		// External routes are computed a second after the others.
		wait += time.Second
	}
	return wait
}

// mayHaveUnnamedInterface reports whether a network statement could put an interface
// into OSPF of which nothing else is known.
func (c *frrConfig) mayHaveUnnamedInterface(in *ospfInstance) bool {
	if c.Ports != nil {
		return false
	}
	var subnets []netip.Prefix
	for name := range c.interfaces {
		for _, address := range c.addresses(name) {
			subnets = append(subnets, address.Masked())
		}
	}
	return slices.ContainsFunc(in.networks, func(network netip.Prefix) bool {
		return !network.IsSingleIP() && !slices.Contains(subnets, network.Masked())
	})
}

func (c *frrConfig) addresses(name string) []netip.Prefix {
	var addresses []netip.Prefix
	for _, l := range c.interfaces[name] {
		address, err := netip.ParsePrefix(l.word(2))
		if l.is("ip address") && err == nil {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// covers reports whether a network statement may apply to an interface with these
// addresses. With none, it may get one from elsewhere.
func (in *ospfInstance) covers(addresses []netip.Prefix) bool {
	return slices.ContainsFunc(in.networks, func(network netip.Prefix) bool {
		return len(addresses) == 0 || slices.ContainsFunc(addresses, network.Overlaps)
	})
}

// readOSPFInterface also reports whether the interface can have neighbours.
func (c *frrConfig) readOSPFInterface(in *ospfInstance, version ospfVersion, name string) (ospfLink, bool) {
	link := ospfLink{hello: 10 * time.Second, retransmit: 5 * time.Second, elects: true}
	enabled := in.enabled[name] || in.covers(c.addresses(name))
	passive, said := in.passive[name]
	if !said {
		passive = in.passive["default"]
	}
	var bfd bfdUse
	for _, whole := range c.interfaces[name] {
		undone, _ := whole.after("no " + version.prefix)
		l, _ := whole.after(version.prefix)
		l.setTimes("hello-interval", time.Second, &link.hello)
		l.setTimes("dead-interval", time.Second, &link.dead)
		l.setTimes("retransmit-interval", time.Second, &link.retransmit)
		switch {
		case l.is("dead-interval minimal"):
			link.dead = time.Second
			link.hello = time.Second / 2
		case slices.Contains(l, "area"):
			enabled = true
		case l.is("network"):
			link.elects = l.word(1) == "broadcast" || l.word(1) == "non-broadcast"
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
			link.hello = 10 * time.Second
		case undone.is("dead-interval"):
			link.dead = 40 * time.Second
		case undone.is("network"):
			link.elects = true
		}
	}
	switch {
	case link.dead > 0:
	case version.deadFollowsHello:
		link.dead = 4 * link.hello
	default:
		link.dead = 40 * time.Second
	}
	link.wait = link.dead
	link.bfd = c.bfdOf(bfd)
	return link, enabled && !passive
}
