package own

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// Address is a global address that a node has now.
type Address struct {
	netip.Prefix
	Interface string
	// Own is set for one on a loopback or dummy interface, which outlives any link.
	Own bool
	// Link is the one that the address is on, if OnLink.
	Link   topologies.LinkID
	OnLink bool
}

// ReadAddresses lists a node's addresses, its own first. It leaves out those of
// interfaces that lead out of the lab.
func ReadAddresses(l lab.Lab, node topologies.RouterID) ([]Address, error) {
	n := l.Network()
	var addresses []Address
	err := l.Namespace(node).Do(func() error {
		links, err := netlink.LinkList()
		if err != nil {
			return err
		}
		all, err := netlink.AddrList(nil, netlink.FAMILY_ALL)
		if err != nil {
			return err
		}
		for _, a := range all {
			i := slices.IndexFunc(links, func(link netlink.Link) bool { return link.Attrs().Index == a.LinkIndex })
			if i < 0 || !a.IP.IsGlobalUnicast() || a.Flags&(unix.IFA_F_DADFAILED|unix.IFA_F_DEPRECATED) != 0 {
				continue
			}
			if !slices.Contains(n.Nodes[node].Exits, links[i].Attrs().Name) {
				addresses = append(addresses, describeAddress(n, node, a, links[i]))
			}
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("reading the addresses of %s: %w", n.Graph.RouterName(node), err)
	}
	slices.SortStableFunc(addresses, func(a, b Address) int { return cmp.Compare(rank(a), rank(b)) })
	return addresses, nil
}

func rank(a Address) int {
	if a.Own {
		return 0
	}
	return 1
}

func describeAddress(n *network.Network, node topologies.RouterID, a netlink.Addr, link netlink.Link) Address {
	ip, _ := netip.AddrFromSlice(a.IP) // the kernel gives it whole
	bits, _ := a.Mask.Size()
	attrs := link.Attrs()
	port := attrs.Index
	if link.Type() == "vlan" || link.Type() == "macvlan" {
		port = attrs.ParentIndex
	}
	arc, onLink := n.ArcAt(node, port)
	return Address{
		Prefix:    netip.PrefixFrom(ip.Unmap(), bits),
		Interface: attrs.Name,
		Own:       attrs.RawFlags&unix.IFF_LOOPBACK != 0 || link.Type() == "dummy",
		Link:      arc.Link,
		OnLink:    onLink,
	}
}

// addressBook holds the addresses of every node.
type addressBook [][]Address

func readAddressBook(l lab.Lab) (addressBook, error) {
	book := make(addressBook, len(l.Network().Nodes))
	for id := range book {
		var err error
		book[id], err = ReadAddresses(l, topologies.RouterID(id))
		if err != nil {
			return nil, err
		}
	}
	return book, nil
}

// owners gives the node that has each address. One that several have, such as an
// anycast gateway, is left out.
func (b addressBook) owners() map[netip.Addr]topologies.RouterID {
	owners := map[netip.Addr]topologies.RouterID{}
	var shared []netip.Addr
	for id, addresses := range b {
		for _, a := range addresses {
			if other, taken := owners[a.Addr()]; taken && other != topologies.RouterID(id) {
				shared = append(shared, a.Addr())
			}
			owners[a.Addr()] = topologies.RouterID(id)
		}
	}
	for _, address := range shared {
		delete(owners, address)
	}
	return owners
}

func (b addressBook) ends(n *network.Network) *network.Ends {
	ends := &network.Ends{IsHost: make([]bool, len(n.Nodes)), Links: map[netip.Addr]topologies.LinkID{}}
	for id, node := range n.Nodes {
		ends.IsHost[id] = node.Role == network.Host
		for _, a := range b[id] {
			if a.OnLink {
				ends.Links[a.Addr()] = a.Link
			}
		}
	}
	return ends
}
