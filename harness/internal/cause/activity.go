package cause

import (
	"cmp"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// burstGap is the longest pause within one burst of like things.
	burstGap = 20 * time.Millisecond
	// mostBursts bounds those of one node, and mostActivity those of all.
	mostBursts   = 40
	mostActivity = 600
)

// deed is one thing that a node did. It joins a burst of others with the same topic.
type deed struct {
	at    time.Duration
	kind  reports.ActivityKind
	topic string
	what  string
}

// Activity lists what the nodes did, in order of time.
func (s *Scene) Activity() []reports.Activity {
	if s.Record == nil {
		return nil
	}
	received := s.receivedPackets()
	var all []reports.Activity
	for id := range s.Record.Nodes {
		node := topologies.RouterID(id)
		all = append(all, s.bursts(node, append(s.kernelDeeds(node), received[node]...))...)
	}
	slices.SortStableFunc(all, func(a, b reports.Activity) int { return cmp.Compare(a.FromMS, b.FromMS) })
	return all[:min(len(all), mostActivity)]
}

func (s *Scene) kernelDeeds(node topologies.RouterID) []deed {
	record := &s.Record.Nodes[node]
	var deeds []deed
	for _, c := range record.Carriers {
		what := s.Network.Port(c.Arc).Name + " lost carrier"
		if c.Up {
			what = s.Network.Port(c.Arc).Name + " has carrier"
		}
		deeds = append(deeds, deed{c.At, reports.CarrierActivity, what, what})
	}
	for _, c := range record.Addresses {
		what := "took on " + c.Address.String()
		if c.Removed {
			what = "gave up " + c.Address.String()
		}
		deeds = append(deeds, deed{c.At, reports.AddressActivity, what, what})
	}
	for i := range record.Routes {
		c := &record.Routes[i]
		did := "installed "
		if c.Removed {
			did = "removed "
		}
		if c.Route.IsListed() {
			deeds = append(deeds, deed{c.At, reports.RouteActivity, did, did + c.Route.Dst.String()})
		}
	}
	return deeds
}

var packetWords = map[PacketKind]string{Update: " update", Goodbye: " goodbye", Expired: " timeout"}

// receivedPackets lists, by node, the packets that bring news. BFD repeats itself, and counts once.
func (s *Scene) receivedPackets() map[topologies.RouterID][]deed {
	received := map[topologies.RouterID][]deed{}
	bfdSaid := map[topologies.ArcID]PacketKind{}
	for _, p := range s.Record.Packets {
		repeated := p.Protocol == BFD && bfdSaid[p.Arc] == p.Kind
		if p.Protocol == BFD {
			bfdSaid[p.Arc] = p.Kind
		}
		word, isNews := packetWords[p.Kind]
		if !isNews || repeated {
			continue
		}
		arc := s.arc(p.Arc)
		topic := string(p.Protocol) + word
		received[arc.To] = append(received[arc.To], deed{p.At, reports.PacketActivity, topic, topic + " from " + s.name(arc.From)})
	}
	return received
}

func (s *Scene) bursts(node topologies.RouterID, deeds []deed) []reports.Activity {
	slices.SortStableFunc(deeds, func(a, b deed) int { return cmp.Compare(a.at, b.at) })
	var bursts []reports.Activity
	// open holds the place of the latest burst of each topic.
	open := map[string]int{}
	for _, d := range deeds {
		at := measure.MS(d.at - s.start())
		i, known := open[d.topic]
		switch {
		case at < 0:
		case known && at-bursts[i].ToMS <= measure.MS(burstGap):
			bursts[i].ToMS = at
			bursts[i].Count++
		case len(bursts) < mostBursts:
			open[d.topic] = len(bursts)
			bursts = append(bursts, reports.Activity{Router: s.name(node), Kind: d.kind, What: d.what, FromMS: at, ToMS: at, Count: 1})
		}
	}
	return bursts
}
