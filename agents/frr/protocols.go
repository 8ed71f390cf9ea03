package frr

import (
	"fmt"
	"time"

	"github.com/faultline-net/faultline/agents"
)

func ospf(o *agents.Options, c common) protocol {
	delay := millis(o, "spf-delay", 0, 0, 600000, "the wait before a first SPF run")
	hold := millis(o, "spf-hold", 50*time.Millisecond, 0, 600000, "the least time between two SPF runs")
	lsa := millis(o, "lsa-interval", 0, 0, 5000, "the least time between two versions of an LSA; FRR's own default is 5s")
	p := protocol{
		name: "OSPF", daemon: "ospfd", highestMetric: 65535, backOff: time.Duration(delay+hold+lsa) * time.Millisecond,
		global: fmt.Sprintf(`router ospf
 ospf router-id {{.Address}}
 log-adjacency-changes
 timers throttle spf %d %d %[2]d
 timers throttle lsa all %d
 timers lsa min-arrival 0
exit
interface lo
 ip ospf area 0
exit
`, delay, hold, lsa),
		port: fmt.Sprintf(` ip ospf network point-to-point
 ip ospf cost {{metric .Weight}}
 ip ospf hello-interval %d
 ip ospf dead-interval %d
 ip ospf area 0
`, c.hello, c.hello*c.multiplier),
	}
	if c.bfd > 0 {
		p.port += " ip ospf bfd\n ip ospf bfd profile fast\n"
	}
	return p
}

func isis(o *agents.Options, c common) protocol {
	spf := seconds(o, "spf-hold", time.Second, 1, 120, "the least time between two SPF runs, in whole seconds")
	lsp := seconds(o, "lsp-interval", time.Second, 1, 120, "the least time between two versions of an LSP; FRR's own default is 30s")
	p := protocol{
		name: "IS-IS", daemon: "isisd", highestMetric: 1<<24 - 2, backOff: time.Duration(spf+lsp) * time.Second,
		global: fmt.Sprintf(`router isis lab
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
`, lsp, spf),
		port: fmt.Sprintf(` ip router isis lab
 isis network point-to-point
 isis circuit-type level-2-only
 isis metric {{metric .Weight}}
 isis hello-interval %d
 isis hello-multiplier %d
`, c.hello, c.multiplier),
	}
	if c.bfd > 0 {
		p.port += " isis bfd\n isis bfd profile fast\n"
	}
	if o.Bool("lfa", false, "compute loop-free alternates") {
		p.port += " isis fast-reroute lfa\n"
	}
	return p
}
