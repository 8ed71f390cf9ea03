package rtnl

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// Loopback is the index of "lo" in every namespace.
const Loopback = 1

const (
	vethInfoPeer = 1 // VETH_INFO_PEER
	create       = unix.NLM_F_CREATE | unix.NLM_F_EXCL
	replace      = unix.NLM_F_CREATE | unix.NLM_F_REPLACE
)

// VethEnd is one end of a veth pair.
type VethEnd struct {
	Name  string
	Index int
	MAC   [6]byte
	// Namespace is a descriptor of the namespace that the end is born in.
	Namespace int
}

// ifinfo writes a struct ifinfomsg. Of the flags, only those in change are set or cleared.
func (c *Conn) ifinfo(index int, flags, change uint32) {
	c.u32(unix.AF_UNSPEC)
	c.u32(uint32(index))
	c.u32(flags)
	c.u32(change)
}

// AddVeth makes a pair whose ends are born in their namespaces, so that a crash
// can strand neither anywhere else. Both are down.
func (c *Conn) AddVeth(a, b VethEnd) {
	describe := func(e VethEnd) {
		c.ifinfo(e.Index, 0, 0)
		c.attrString(unix.IFLA_IFNAME, e.Name)
		c.attr(unix.IFLA_ADDRESS, e.MAC[:]...)
		c.attrU32(unix.IFLA_NET_NS_FD, uint32(e.Namespace))
		c.attrU32(unix.IFLA_NUM_TX_QUEUES, 1)
		c.attrU32(unix.IFLA_NUM_RX_QUEUES, 1)
	}
	c.begin(request{what: "adding a veth pair"}, unix.RTM_NEWLINK, create)
	describe(a)
	info := c.nest(unix.IFLA_LINKINFO)
	c.attrString(unix.IFLA_INFO_KIND, "veth")
	data := c.nest(unix.IFLA_INFO_DATA)
	peer := c.nest(vethInfoPeer)
	describe(b)
	c.unnest(peer)
	c.unnest(data)
	c.unnest(info)
	c.end()
}

// SetUp sets an interface up or down.
func (c *Conn) SetUp(index int, up bool) {
	var flags uint32
	if up {
		flags = unix.IFF_UP
	}
	c.begin(request{what: "setting a link up or down"}, unix.RTM_SETLINK, 0)
	c.ifinfo(index, flags, unix.IFF_UP)
	c.end()
}

// SetAlias gives an interface the description that "ip link" shows.
func (c *Conn) SetAlias(index int, alias string) {
	const longest = 255
	c.begin(request{what: "describing a link"}, unix.RTM_SETLINK, 0)
	c.ifinfo(index, 0, 0)
	c.attr(unix.IFLA_IFALIAS, []byte(alias[:min(len(alias), longest)])...)
	c.end()
}

// MoveLink moves an interface to the namespace with the given descriptor. It
// arrives down and without addresses.
func (c *Conn) MoveLink(index, namespace int) {
	c.begin(request{what: "moving a link"}, unix.RTM_SETLINK, 0)
	c.ifinfo(index, 0, 0)
	c.attrU32(unix.IFLA_NET_NS_FD, uint32(namespace))
	c.end()
}

// AddAddress puts an address on an interface.
func (c *Conn) AddAddress(index int, p netip.Prefix) {
	c.begin(request{what: "adding an address"}, unix.RTM_NEWADDR, replace)
	c.bytes(unix.AF_INET, byte(p.Bits()), 0, unix.RT_SCOPE_UNIVERSE)
	c.u32(uint32(index))
	c.attrAddr(unix.IFA_LOCAL, p.Addr())
	c.attrAddr(unix.IFA_ADDRESS, p.Addr())
	c.end()
}

// AddNeighbour makes a permanent entry. Those need no ARP, and do not count
// against the neighbour table's limit, which all namespaces share.
func (c *Conn) AddNeighbour(index int, ip netip.Addr, mac [6]byte) {
	c.begin(request{what: "adding a neighbour"}, unix.RTM_NEWNEIGH, replace)
	c.bytes(unix.AF_INET, 0, 0, 0)
	c.u32(uint32(index))
	c.u16(unix.NUD_PERMANENT)
	c.bytes(0, 0)
	c.attrAddr(unix.NDA_DST, ip)
	c.attr(unix.NDA_LLADDR, mac[:]...)
	c.end()
}

func (c *Conn) attrAddr(kind uint16, ip netip.Addr) {
	b := ip.As4()
	c.attr(kind, b[:]...)
}
