package lab

import (
	"fmt"
	"net"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
)

// Routes lists a namespace's routes in both families, much as "ip route" does. It
// leaves out those of the local table, and those to link-local addresses.
func Routes(ns *netns.Namespace) (lines []string, err error) {
	err = ns.Do(func() error {
		links, err := netlink.LinkList()
		if err != nil {
			return err
		}
		names := map[int]string{}
		for _, link := range links {
			names[link.Attrs().Index] = link.Attrs().Name
		}
		everyTable := &netlink.Route{Table: unix.RT_TABLE_UNSPEC}
		routes, err := netlink.RouteListFiltered(netlink.FAMILY_ALL, everyTable, netlink.RT_FILTER_TABLE)
		if err != nil {
			return err
		}
		for _, r := range routes {
			if r.Table != unix.RT_TABLE_LOCAL && (r.Dst == nil || !r.Dst.IP.IsLinkLocalUnicast()) {
				lines = append(lines, describeRoute(&r, names))
			}
		}
		return nil
	})
	return lines, err
}

var routeTypes = map[int]string{unix.RTN_BLACKHOLE: "blackhole", unix.RTN_UNREACHABLE: "unreachable", unix.RTN_PROHIBIT: "prohibit"}

func describeRoute(r *netlink.Route, names map[int]string) string {
	words := []string{routeTypes[r.Type], r.Dst.String()}
	if len(r.MultiPath) == 0 {
		words = append(words, describeNextHop(r.Gw, r.Via, names[r.LinkIndex], r.Flags))
	}
	for _, hop := range r.MultiPath {
		words = append(words, "nexthop", describeNextHop(hop.Gw, hop.Via, names[hop.LinkIndex], hop.Flags))
	}
	words = append(words, "proto", r.Protocol.String())
	if r.Priority > 0 {
		words = append(words, fmt.Sprint("metric ", r.Priority))
	}
	if r.Table != unix.RT_TABLE_MAIN {
		words = append(words, fmt.Sprint("table ", r.Table))
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

func describeNextHop(gateway net.IP, via netlink.Destination, device string, flags int) string {
	if other, ok := via.(*netlink.Via); ok {
		gateway = other.Addr
	}
	var text string
	if gateway != nil {
		text = "via " + gateway.String()
	}
	if device != "" {
		text += " dev " + device
	}
	if flags&unix.RTNH_F_LINKDOWN != 0 {
		text += " linkdown"
	}
	return text
}
