package abr

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// balancer is the process that adapts one router's table to the load of its own
// links. It sends no messages.
type balancer struct {
	*routing
	host    agents.Host
	ports   []port
	table   *agents.Table
	sent    []uint64 // each port's counter at the last sample
	sampled time.Time
	// forecast and planned are what it started from.
	forecast []port
	planned  *agents.Table
}

func start(host agents.Host, abr *routing, forecast []port, table *agents.Table) *balancer {
	b := &balancer{routing: abr, host: host, ports: slices.Clone(forecast), table: table, sent: make([]uint64, len(forecast))}
	b.forecast, b.planned = forecast, table
	for p := range b.sent {
		b.sent[p] = host.Load(topologies.Port(p)).SentBytes
	}
	b.sampled = host.Now()
	host.After(b.interval, b.sample)
	return b
}

// PortChanged only takes note, since the table already holds the repair.
func (b *balancer) PortChanged(p topologies.Port, up bool) { b.ports[p].down = !up }

func (b *balancer) Receive(topologies.Port, []byte) {}

func (b *balancer) sample() {
	if b.measure() {
		for p := range b.ports {
			b.ports[p].regulate(b.threshold)
		}
		b.install()
	} else {
		b.forget()
	}
	b.host.After(b.interval, b.sample)
}

// forget returns to the plan once the load is gone, so that one trial's traffic
// does not shape the next one's paths.
func (b *balancer) forget() {
	for p, start := range b.forecast {
		start.down = b.ports[p].down
		b.ports[p] = start
	}
	if b.table != b.planned {
		b.table = b.planned
		b.host.Install(b.table)
	}
}

// measure reads the ports' loads. It reports false if no port has a rate to set them against.
func (b *balancer) measure() bool {
	now := b.host.Now()
	seconds, fastest := now.Sub(b.sampled).Seconds(), 0.0
	b.sampled = now
	for p := range b.ports {
		l := b.host.Load(topologies.Port(p))
		b.ports[p].load, b.ports[p].capacity = 8*float64(l.SentBytes-b.sent[p])/seconds, l.Rate
		b.sent[p], fastest = l.SentBytes, max(fastest, l.Rate)
	}
	for p := range b.ports {
		if b.ports[p].capacity == 0 { // a port with no limit never fills
			b.ports[p].load, b.ports[p].capacity = 0, fastest
		}
	}
	return fastest > 0
}

func (b *balancer) install() {
	table, changed := agents.NewTable(b.g), false
	for dst, route := range b.routes[b.host.Self()] {
		if len(route.primary) == 0 {
			continue
		}
		key := agents.To(topologies.RouterID(dst))
		old, _ := b.table.Get(key)
		groups := old.Groups
		// Backups in use stay as they are: chosen again by load, they would flee
		// their own traffic at every sample.
		if anyLive(route.primary, b.ports) {
			groups = b.entry(route, b.ports, b.ports)
		}
		changed = changed || !slices.EqualFunc(groups, old.Groups, slices.Equal)
		table.Set(key, groups...)
	}
	if changed {
		b.table = table
		b.host.Install(table)
	}
}
