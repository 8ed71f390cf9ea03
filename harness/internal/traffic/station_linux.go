package traffic

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
	"github.com/faultline-net/faultline/harness/internal/kernel/shaper"
	"github.com/faultline-net/faultline/harness/internal/network"
)

// Traffic comes from one UDP port and goes to a different one with every packet,
// so that a router's hash splits it as its weights say.
const (
	sourcePort       = network.FirstProbePort + network.ProbePorts
	firstPort, ports = 20000, 40000
)

// station is one router's part in the traffic: it sends, limits its ports, and
// counts what arrives with an nftables rule, which costs far less than receiving it.
type station struct {
	udp    int
	shaper *shaper.Shaper
	conn   *nftables.Conn
	sink   *nftables.Chain
}

func openStation(ns *netns.Namespace, address netip.Addr) (*station, error) {
	s := &station{udp: -1}
	err := ns.Do(func() (err error) {
		if s.udp, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0); err != nil {
			return err
		}
		if s.shaper, err = shaper.Open(); err != nil {
			return err
		}
		// Packets in the router's own queues are charged to the socket.
		return errors.Join(
			unix.SetsockoptInt(s.udp, unix.SOL_SOCKET, unix.SO_SNDBUF, 4<<20),
			unix.Bind(s.udp, &unix.SockaddrInet4{Port: sourcePort, Addr: address.As4()}))
	})
	if err == nil {
		s.conn, err = nft.Dial(ns)
	}
	if err == nil {
		err = s.addSink()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("preparing to send traffic: %w", err), s.close())
	}
	return s, nil
}

func (s *station) addSink() error {
	table := s.conn.AddTable(&nftables.Table{Family: nftables.TableFamilyIPv4, Name: "faultline_traffic"})
	s.sink = s.conn.AddChain(&nftables.Chain{
		Name: "sink", Table: table, Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookInput, Priority: nftables.ChainPriorityFilter,
	})
	s.conn.AddRule(&nftables.Rule{Table: table, Chain: s.sink, Exprs: slices.Concat([]expr.Any{
		&expr.Meta{Key: expr.MetaKeyL4PROTO, Register: 1}, nft.Equals(unix.IPPROTO_UDP),
		&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseTransportHeader, Len: 2}, nft.Equals(binaryutil.BigEndian.PutUint16(sourcePort)...),
	}, nft.Drop())})
	return s.conn.Flush()
}

func (s *station) delivered() (int, error) {
	rules, err := s.conn.GetRules(s.sink.Table, s.sink)
	for _, rule := range rules {
		for _, e := range rule.Exprs {
			if counter, ok := e.(*expr.Counter); ok {
				return int(counter.Packets), nil
			}
		}
	}
	return 0, errors.Join(errors.New("the count of delivered traffic is gone"), err)
}

func (s *station) close() (err error) {
	if s == nil || s.udp < 0 {
		return nil
	}
	if s.shaper != nil {
		s.shaper.Close()
	}
	if s.sink != nil {
		s.conn.DelTable(s.sink.Table)
		err = s.conn.Flush()
	}
	if s.conn != nil {
		err = errors.Join(err, s.conn.CloseLasting())
	}
	return errors.Join(err, unix.Close(s.udp))
}
