package frr

import (
	"fmt"
	"time"

	"github.com/faultline-net/faultline/agents"
)

// protocol is what differs between the routing daemons.
type protocol struct {
	name, daemon string
	// highestMetric is zero for a protocol that takes no weights.
	highestMetric float64
	// config is a template of its configuration.
	config string
	ipv6   bool
	// needs lists the options that are set and that early versions accept and ignore.
	needs []need
}

// need is a version before which an option does not have its effect.
type need struct {
	since version
	// otherwise says what happens before it.
	otherwise string
}

// forEachPort returns a template that puts the lines under each interface.
func forEachPort(lines string) string {
	return "{{range .Ports}}interface {{.Interface}}\n" + lines + "exit\n{{end}}"
}

func helloOption(o *agents.Options) int {
	return seconds(o, "hello", time.Second, 1, 600, "the time between hellos, in whole seconds")
}

func ospf(o *agents.Options, c common) protocol {
	hello := helloOption(o)
	delay := millis(o, "spf-delay", 0, 0, 600000, "the wait before a first SPF run")
	hold := millis(o, "spf-hold", 50*time.Millisecond, 0, 600000, "the least time between two SPF runs")
	lsa := millis(o, "lsa-interval", 0, 0, 5000, "the least time between two versions of an LSA; FRR's own default is 5s")
	global := fmt.Sprintf(`router ospf
 ospf router-id {{.Address}}
 log-adjacency-changes
 timers throttle spf %d %d %[2]d
 timers throttle lsa all %d
 timers lsa min-arrival 0
exit
interface lo
 ip ospf area 0
exit
`, delay, hold, lsa)
	// Now and then an adjacency needs a retransmission, which takes 5 s by default.
	port := fmt.Sprintf(` ip ospf network point-to-point
 ip ospf cost {{metric .Weight}}
 ip ospf hello-interval %d
 ip ospf dead-interval %d
 ip ospf retransmit-interval 1
 ip ospf area 0
`, hello, hello*c.multiplier)
	if c.bfd > 0 {
		port += " ip ospf bfd\n ip ospf bfd profile fast\n"
	}
	return protocol{name: "OSPF", daemon: "ospfd", highestMetric: 65535, config: global + forEachPort(port)}
}

func isis(o *agents.Options, c common) protocol {
	hello := helloOption(o)
	spf := seconds(o, "spf-hold", time.Second, 1, 120, "the least time between two SPF runs, in whole seconds")
	lsp := seconds(o, "lsp-interval", time.Second, 1, 120, "the least time between two versions of an LSP; FRR's own default is 30s")
	p := protocol{name: "IS-IS", daemon: "isisd", highestMetric: 1<<24 - 2}
	global := fmt.Sprintf(`router isis lab
 lsp-gen-interval %d
 spf-interval %d
 is-type level-2-only
 metric-style wide
 log-adjacency-changes
 net 49.0001.0000.0001.{{printf "%%04x" .ID}}.00
exit
interface lo
 ip router isis lab
 isis passive
exit
`, lsp, spf)
	port := fmt.Sprintf(` ip router isis lab
 isis network point-to-point
 isis circuit-type level-2-only
 isis metric {{metric .Weight}}
 isis hello-interval %d
 isis hello-multiplier %d
`, hello, c.multiplier)
	if c.bfd > 0 {
		port += " isis bfd\n isis bfd profile fast\n"
	}
	if o.Bool("lfa", false, "compute loop-free alternates") {
		port += " isis fast-reroute lfa\n"
		p.needs = append(p.needs, need{version{8, 5}, "lfa=true shortens no outage: the alternates are computed, but routes change only with the next SPF run"})
	}
	p.config = global + forEachPort(port)
	return p
}

// bgp gives router n the private AS number 4200000000 + n.
func bgp(o *agents.Options, c common) protocol {
	keepalive := seconds(o, "keepalive", time.Second, 1, 21845, "the time between keepalives, in whole seconds")
	hold := seconds(o, "hold", 3*time.Duration(keepalive)*time.Second, 3, 65535, "the hold time; three keepalives unless it is given")
	connect := seconds(o, "connect", time.Second, 1, 65535, "the time between attempts to connect; FRR's own default is 2m")
	advertise := seconds(o, "advertisement-interval", 0, 0, 600, "the least time between two updates to a neighbour")
	multipath := o.Bool("multipath", true, "share traffic among paths of equal length")
	unnumbered := o.Bool("unnumbered", false, "peer over IPv6 link-local addresses")
	if hold < 3*keepalive {
		o.Reject(fmt.Errorf("option hold=%ds is less than three keepalives, so FRR would send them sooner than every %ds", hold, keepalive))
	}

	peer := "{{.PeerAddress}}"
	kind := ""
	if unnumbered {
		peer = "{{.Interface}}"
		// Without v6only, FRR would find the neighbour's IPv4 address and use that.
		kind = " interface v6only"
	}
	neighbor := fmt.Sprintf(` neighbor %[1]s%[2]s remote-as 42000{{printf "%%05d" .PeerID}}
 neighbor %[1]s timers connect %[3]d
 neighbor %[1]s advertisement-interval %[4]d
`, peer, kind, connect, advertise)
	if c.bfd > 0 {
		neighbor += fmt.Sprintf(" neighbor %[1]s bfd\n neighbor %[1]s bfd profile fast\n", peer)
	}
	paths := " bgp bestpath as-path multipath-relax\n"
	if !multipath {
		// Otherwise the older of two equal paths wins, and the routes after a repair
		// are not those from before the failure.
		paths = " bgp bestpath compare-routerid\n maximum-paths 1\n"
	}
	config := fmt.Sprintf(`router bgp 42000{{printf "%%05d" .ID}}
 bgp router-id {{.Address}}
 bgp log-neighbor-changes
 no bgp ebgp-requires-policy
 coalesce-time 0
 timers bgp %d %d
%s{{range .Ports}}%s{{end}} address-family ipv4 unicast
  network {{.Address}}/32
 exit-address-family
exit
`, keepalive, hold, paths, neighbor)
	return protocol{name: "BGP", daemon: "bgpd", config: config, ipv6: unnumbered}
}
