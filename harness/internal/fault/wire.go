package fault

import (
	"fmt"
	"strconv"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// Wire is what one direction of a link does to the frames that cross it.
type Wire struct {
	Delay, Jitter time.Duration
	// Loss and Corrupt are shares of the frames.
	Loss, Corrupt float64
	// Rate is in bit/s, or zero for no limit.
	Rate float64
	// MTU is the largest packet that gets across, or zero for any that the ports take.
	MTU int
}

// WireOf returns a link as its topology describes it.
func WireOf(l topologies.Link) Wire {
	return Wire{Delay: l.Delay, Jitter: l.Jitter, Loss: l.Loss, Rate: l.Rate}
}

// Property is a field of a Wire, by its key in a scenario.
type Property string

// The properties.
const (
	Delay   Property = "delay"
	Jitter  Property = "jitter"
	Loss    Property = "loss"
	Corrupt Property = "corrupt"
	Rate    Property = "rate"
	MTU     Property = "mtu"
)

// NeedsRelay reports whether only a relay in user space can give a link the property.
func (p Property) NeedsRelay() bool { return p == Delay || p == Jitter || p == Corrupt }

// With returns the wire as a Setting leaves it.
func (w Wire) With(setting Part) Wire {
	to := setting.To
	switch setting.Property {
	case Delay:
		w.Delay = to.Delay
	case Jitter:
		w.Jitter = to.Jitter
	case Loss:
		w.Loss = to.Loss
	case Corrupt:
		w.Corrupt = to.Corrupt
	case Rate:
		w.Rate = to.Rate
	case MTU:
		w.MTU = to.MTU
	}
	return w
}

// describe gives one property with its value.
func (w Wire) describe(p Property) string {
	var value string
	switch p {
	case Delay:
		value = w.Delay.String()
	case Jitter:
		value = w.Jitter.String()
	case Loss:
		value = fmt.Sprintf("%g%%", 100*w.Loss)
	case Corrupt:
		value = fmt.Sprintf("%g%%", 100*w.Corrupt)
	case Rate:
		value = fmt.Sprintf("%gMbit", w.Rate/1e6)
	case MTU:
		value = strconv.Itoa(w.MTU)
	}
	return string(p) + " " + value
}

// Wire returns an arc as the settings among the parts leave it.
func (ps Parts) Wire(g *topologies.Graph, arc topologies.ArcID) Wire {
	w := WireOf(g.Links()[arc.Link()])
	for _, p := range ps {
		if p.Kind == Setting && p.Arc == arc {
			w = w.With(p)
		}
	}
	return w
}

// Slowest returns the graph with each link as slow as any of the settings makes it.
func (ps Parts) Slowest(g *topologies.Graph) (*topologies.Graph, error) {
	var links []topologies.Link
	for _, p := range ps {
		if p.Kind != Setting {
			continue
		}
		if links == nil {
			links = append(links, g.Links()...)
		}
		link := &links[p.Arc.Link()]
		to := Wire{}.With(p)
		link.Delay = max(link.Delay, to.Delay)
		link.Jitter = max(link.Jitter, to.Jitter)
		if p.Property.NeedsRelay() {
			link.Delay = max(link.Delay, time.Microsecond)
		}
		if to.Rate > 0 && (link.Rate == 0 || to.Rate < link.Rate) {
			link.Rate = to.Rate
		}
	}
	if links == nil {
		return g, nil
	}
	return topologies.New(g.Name(), g.Routers(), links)
}
