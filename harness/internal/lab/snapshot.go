package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// snapshot is what a namespace loses when one of its ports is set down, and no daemon
// puts back. Its methods work in the calling thread's namespace.
type snapshot struct {
	links      []netlink.Link
	addresses  []netlink.Addr
	routes     []netlink.Route
	neighbours []netlink.Neigh
	// keepOnDown holds each interface's own value of that sysctl.
	keepOnDown map[int][]byte
}

func takeSnapshot() (s *snapshot, err error) {
	s = &snapshot{keepOnDown: map[int][]byte{}}
	if s.links, err = netlink.LinkList(); err != nil {
		return nil, err
	}
	for _, link := range s.links {
		if value, err := os.ReadFile(keepOnDownFile(link)); err == nil {
			s.keepOnDown[link.Attrs().Index] = value
		}
	}
	if s.addresses, err = netlink.AddrList(nil, netlink.FAMILY_V6); err != nil {
		return nil, err
	}
	s.addresses = slices.DeleteFunc(s.addresses, func(a netlink.Addr) bool { return a.Flags&unix.IFA_F_PERMANENT == 0 })

	everyTable := &netlink.Route{Table: unix.RT_TABLE_UNSPEC}
	err = netlink.RouteListFilteredIter(netlink.FAMILY_ALL, everyTable, netlink.RT_FILTER_TABLE, func(r netlink.Route) bool {
		if r.Protocol == unix.RTPROT_BOOT || r.Protocol == unix.RTPROT_STATIC || r.Protocol == unix.RTPROT_DHCP {
			s.routes = append(s.routes, asRequest(r))
		}
		return true
	})
	if err != nil {
		return nil, err
	}
	// A route with a gateway needs the route to that gateway first.
	slices.SortStableFunc(s.routes, func(a, b netlink.Route) int { return int(b.Scope) - int(a.Scope) })

	if s.neighbours, err = netlink.NeighList(0, netlink.FAMILY_ALL); err != nil {
		return nil, err
	}
	s.neighbours = slices.DeleteFunc(s.neighbours, func(n netlink.Neigh) bool { return n.State&netlink.NUD_PERMANENT == 0 })
	return s, nil
}

// asRequest clears the flags that only the kernel may set.
func asRequest(r netlink.Route) netlink.Route {
	r.Flags &= unix.RTNH_F_ONLINK
	for _, hop := range r.MultiPath {
		hop.Flags &= unix.RTNH_F_ONLINK
	}
	return r
}

func keepOnDownFile(link netlink.Link) string {
	return "/proc/sys/net/ipv6/conf/" + link.Attrs().Name + "/keep_addr_on_down"
}

// withDependants lists the interfaces that go down with the given ones, such as their VLANs.
func (s *snapshot) withDependants(ports []int) []netlink.Link {
	return slices.DeleteFunc(slices.Clone(s.links), func(link netlink.Link) bool {
		attrs := link.Attrs()
		stacked := link.Type() != "veth" && attrs.NetNsID < 0 && slices.Contains(ports, attrs.ParentIndex)
		return !stacked && !slices.Contains(ports, attrs.Index)
	})
}

func routeUses(r *netlink.Route, links []netlink.Link) bool {
	return slices.ContainsFunc(links, func(link netlink.Link) bool {
		index := link.Attrs().Index
		return r.LinkIndex == index || slices.ContainsFunc(r.MultiPath, func(hop *netlink.NexthopInfo) bool { return hop.LinkIndex == index })
	})
}

// routesOver reports whether any static route uses a port.
func (s *snapshot) routesOver(port int) bool {
	links := s.withDependants([]int{port})
	return slices.ContainsFunc(s.routes, func(r netlink.Route) bool { return routeUses(&r, links) })
}

// keepAddresses has the ports keep their global IPv6 addresses when they are set down.
func (s *snapshot) keepAddresses(ports []int) error {
	for _, link := range s.withDependants(ports) {
		if err := os.WriteFile(keepOnDownFile(link), []byte("1"), 0); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// restore sets ports up, and gives them back what they had. A route that also needs
// another port, which is still down, fails: that is an error only if whole is set.
func (s *snapshot) restore(ports []int, whole bool) error {
	links := s.withDependants(ports)
	for _, link := range links {
		if !slices.Contains(ports, link.Attrs().Index) {
			continue
		}
		if err := netlink.LinkSetUp(link); err != nil {
			return err
		}
	}
	for _, link := range links {
		if err := s.restoreLink(link); err != nil {
			return fmt.Errorf("%s: %w", link.Attrs().Name, err)
		}
	}
	// A route's source address cannot be used until it has been shown to be no duplicate.
	deadline := time.Now().Add(3 * time.Second)
	for {
		err := s.restoreRoutes(links)
		if err == nil || !whole {
			return nil
		}
		if time.Now().After(deadline) {
			return err
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func (s *snapshot) restoreLink(link netlink.Link) error {
	index := link.Attrs().Index
	if value, had := s.keepOnDown[index]; had {
		if err := os.WriteFile(keepOnDownFile(link), value, 0); err != nil {
			return err
		}
	}
	for _, a := range s.addresses {
		if a.LinkIndex != index || isAutomatic(a, link) {
			continue
		}
		request := &netlink.Addr{IPNet: a.IPNet, Peer: a.Peer, Flags: a.Flags & (unix.IFA_F_NODAD | unix.IFA_F_NOPREFIXROUTE)}
		if err := netlink.AddrAdd(link, request); err != nil && !errors.Is(err, unix.EEXIST) {
			return fmt.Errorf("address %v: %w", a.IPNet, err)
		}
	}
	for _, n := range s.neighbours {
		if n.LinkIndex != index {
			continue
		}
		if err := netlink.NeighSet(&n); err != nil {
			return fmt.Errorf("neighbour %v: %w", n.IP, err)
		}
	}
	return nil
}

// isAutomatic reports whether the kernel makes a link-local address again by itself.
func isAutomatic(a netlink.Addr, link netlink.Link) bool {
	mac := link.Attrs().HardwareAddr
	fromMAC := len(mac) == 6 && slices.Equal([]byte(a.IP[13:]), []byte(mac[3:]))
	return a.IP.IsLinkLocalUnicast() && (fromMAC || a.Flags&unix.IFA_F_STABLE_PRIVACY != 0)
}

func (s *snapshot) restoreRoutes(links []netlink.Link) error {
	var errs []error
	for _, r := range s.routes {
		if !routeUses(&r, links) {
			continue
		}
		// Another route to the same place may have stayed, so this one goes beside it.
		if err := netlink.RouteAppend(&r); err != nil && !errors.Is(err, unix.EEXIST) {
			errs = append(errs, fmt.Errorf("the route to %v: %w", r.Dst, err))
		}
	}
	return errors.Join(errs...)
}
