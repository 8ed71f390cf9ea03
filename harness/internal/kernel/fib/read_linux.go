package fib

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// Read returns every route of the calling thread's namespace.
func Read() (Table, error) {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return Table{}, err
	}
	defer conn.Close()
	messages, err := conn.Execute(netlink.Message{
		Header: netlink.Header{Type: unix.RTM_GETROUTE, Flags: netlink.Request | netlink.Dump},
		Data:   make([]byte, unix.SizeofRtMsg),
	})
	if err != nil {
		return Table{}, fmt.Errorf("listing the routes: %w", err)
	}
	table := Table{Names: map[int]string{}}
	for _, m := range messages {
		if route, ok := Parse(m.Data); ok {
			table.Routes = append(table.Routes, route)
		}
	}
	interfaces, err := net.Interfaces()
	for _, i := range interfaces {
		table.Names[i.Index] = i.Name
	}
	return table, err
}

// Parse reads the body of an RTM_NEWROUTE or RTM_DELROUTE message. It reports false for
// another family than IPv4 and IPv6, and for an entry of the route cache.
func Parse(body []byte) (Route, bool) {
	var header unix.RtMsg
	if _, err := binary.Decode(body, binary.NativeEndian, &header); err != nil || header.Flags&unix.RTM_F_CLONED != 0 {
		return Route{}, false
	}
	var dst netip.Addr
	switch header.Family {
	case unix.AF_INET:
		dst = netip.IPv4Unspecified()
	case unix.AF_INET6:
		dst = netip.IPv6Unspecified()
	default:
		return Route{}, false
	}
	attributes, err := netlink.NewAttributeDecoder(body[unix.SizeofRtMsg:])
	if err != nil {
		return Route{}, false
	}
	route := Route{Type: Type(header.Type), Protocol: Protocol(header.Protocol), Table: uint32(header.Table)}
	only := Hop{LinkDown: header.Flags&unix.RTNH_F_LINKDOWN != 0}
	for attributes.Next() {
		switch attributes.Type() {
		case unix.RTA_DST:
			dst, _ = netip.AddrFromSlice(attributes.Bytes())
		case unix.RTA_TABLE:
			route.Table = attributes.Uint32()
		case unix.RTA_PRIORITY:
			route.Metric = attributes.Uint32()
		case unix.RTA_MULTIPATH:
			route.Hops = parseHops(attributes.Bytes())
		default:
			only.read(attributes)
		}
	}
	if route.Hops == nil && only.Index != 0 {
		route.Hops = []Hop{only}
	}
	route.Dst = netip.PrefixFrom(dst, int(header.Dst_len))
	return route, attributes.Err() == nil && route.Dst.IsValid()
}

// read takes the present attribute, if it is about a next hop.
func (h *Hop) read(attributes *netlink.AttributeDecoder) {
	const familySize = 2
	switch attributes.Type() {
	case unix.RTA_OIF:
		h.Index = int(attributes.Uint32())
	case unix.RTA_GATEWAY:
		h.Gateway, _ = netip.AddrFromSlice(attributes.Bytes())
	case unix.RTA_VIA:
		if via := attributes.Bytes(); len(via) > familySize {
			h.Gateway, _ = netip.AddrFromSlice(via[familySize:])
		}
	}
}

func parseHops(data []byte) []Hop {
	var hops []Hop
	for {
		var header unix.RtNexthop
		_, err := binary.Decode(data, binary.NativeEndian, &header)
		size := int(header.Len)
		if err != nil || size < unix.SizeofRtNexthop || size > len(data) {
			return hops
		}
		hop := Hop{Index: int(header.Ifindex), LinkDown: header.Flags&unix.RTNH_F_LINKDOWN != 0}
		attributes, err := netlink.NewAttributeDecoder(data[unix.SizeofRtNexthop:size])
		for err == nil && attributes.Next() {
			hop.read(attributes)
		}
		hops = append(hops, hop)
		data = data[size:]
	}
}
