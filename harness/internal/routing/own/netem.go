package own

import (
	"fmt"
	"math"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/topologies"
)

// ReadNetem returns the links that the lab itself delays or makes lossy with netem,
// each with the worst of its two directions.
func ReadNetem(l lab.Lab) (map[topologies.LinkID]topologies.Link, error) {
	n := l.Network()
	impaired := map[topologies.LinkID]topologies.Link{}
	for node := range topologies.RouterID(len(n.Nodes)) {
		var qdiscs []netlink.Qdisc
		err := l.Namespace(node).Do(func() (err error) {
			qdiscs, err = netlink.QdiscList(nil)
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("reading the queues of %s: %w", n.Graph.RouterName(node), err)
		}
		for _, qdisc := range qdiscs {
			netem, isNetem := qdisc.(*netlink.Netem)
			arc, isPort := n.ArcAt(node, qdisc.Attrs().LinkIndex)
			if !isNetem || !isPort {
				continue
			}
			link := impaired[arc.Link]
			link.Delay = max(link.Delay, ticks(netem.Latency))
			link.Jitter = max(link.Jitter, ticks(netem.Jitter))
			link.Loss = max(link.Loss, float64(max(netem.Loss, netem.CorruptProb))/math.MaxUint32)
			impaired[arc.Link] = link
		}
	}
	return impaired, nil
}

// ticks converts a time on the packet scheduler's clock.
func ticks(count uint32) time.Duration {
	return time.Duration(float64(count) / netlink.TickInUsec() * float64(time.Microsecond))
}
