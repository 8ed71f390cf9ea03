package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// Sysctls is a list of kernel settings, which are made in order.
type Sysctls []network.Sysctl

// ErrSysctl marks a setting that the kernel does not have or does not take.
var ErrSysctl = errors.New("the kernel refuses a sysctl")

// OwnNumber is a value that stands for the number of each node, from 1.
const OwnNumber = "(the node's number)"

const (
	hashPolicy  = "net.ipv4.fib_multipath_hash_policy"
	hashSeed    = "net.ipv4.fib_multipath_hash_seed"
	disableIPv6 = "net.ipv6.conf.default.disable_ipv6"
)

// everyInterface sets an IPv4 key for "all" and for "default". A new namespace
// inherits the host's values of these, so each is set even where it is the default.
func everyInterface(key, value string) Sysctls {
	return Sysctls{
		{Key: "net.ipv4.conf.all." + key, Value: value},
		{Key: "net.ipv4.conf.default." + key, Value: value},
	}
}

// RouterSysctls are the settings of the routers that are generated from a graph.
func RouterSysctls(linkLocal bool) Sysctls {
	s := slices.Concat(
		everyInterface("forwarding", "1"),
		// This makes the kernel pass over a route whose link has lost carrier.
		everyInterface("ignore_routes_with_linkdown", "1"),
		// A repaired packet may come in on any port, and even back through its source.
		everyInterface("rp_filter", "0"),
		everyInterface("accept_local", "1"),
		everyInterface("send_redirects", "0"),
		everyInterface("accept_redirects", "0"),
		// Flows are hashed by their ports too. With a seed (Linux 6.11), they take
		// the same paths in every run, and no two routers split them alike.
		Sysctls{{Key: hashPolicy, Value: "1"}, {Key: hashSeed, Value: OwnNumber}},
	)
	if linkLocal {
		return append(s, network.Sysctl{Key: disableIPv6, Value: "0"})
	}
	// This keeps router solicitations and multicast reports off the links.
	return append(s, network.Sysctl{Key: disableIPv6, Value: "1"})
}

// NodeSysctls are the settings of the nodes of a user's lab: the kernel's defaults
// whatever the host's are, and forwarding, which a Docker host would hand down.
func NodeSysctls() Sysctls {
	return slices.Concat(
		everyInterface("forwarding", "1"),
		everyInterface("ignore_routes_with_linkdown", "0"),
		everyInterface("rp_filter", "0"),
		everyInterface("accept_local", "0"),
		everyInterface("send_redirects", "1"),
		Sysctls{{Key: hashSeed, Value: OwnNumber}, {Key: disableIPv6, Value: "0"}},
	)
}

// With returns the settings with the user's own in place of those with the same key.
// The kernel joins "all" with each interface's value, so one for "all" also replaces
// that for "default".
func (s Sysctls) With(own Sysctls) Sysctls {
	joined := slices.Clone(s)
	replace := func(setting network.Sysctl) bool {
		i := slices.IndexFunc(joined, func(other network.Sysctl) bool { return other.Key == setting.Key })
		if i >= 0 {
			joined[i] = setting
		}
		return i >= 0
	}
	for _, setting := range own {
		if !replace(setting) {
			joined = append(joined, setting)
		}
		replace(network.Sysctl{Key: strings.Replace(setting.Key, ".conf.all.", ".conf.default.", 1), Value: setting.Value})
	}
	return joined
}

// Present leaves out those of Faultline's own settings that this kernel lacks.
func (s Sysctls) Present() (present Sysctls, err error) {
	ns, err := netns.New()
	if err != nil {
		return nil, err
	}
	defer ns.Close()
	err = ns.Do(func() error {
		for _, setting := range s {
			optional := setting.Key == hashPolicy || setting.Key == hashSeed || setting.Key == disableIPv6
			if !optional || !errors.Is(set(setting, 0), fs.ErrNotExist) {
				present = append(present, setting)
			}
		}
		return nil
	})
	return present, err
}

// moment says when a setting is made. One that names an interface must wait for it.
type moment bool

const (
	beforeLinks moment = false
	afterLinks  moment = true
)

// interfaceOf returns the port that a key such as net.ipv4.conf.eth0.rp_filter is about, if any.
func interfaceOf(key string) (string, bool) {
	parts := strings.Split(key, ".")
	if len(parts) < 5 || (parts[2] != "conf" && parts[2] != "neigh") {
		return "", false
	}
	name := parts[3]
	return name, name != "all" && name != "default" && name != "lo"
}

// hasLateSysctls reports whether any setting of a node names an interface.
func (l *Built) hasLateSysctls(id topologies.RouterID) bool {
	return slices.ContainsFunc(l.sysctlsOf(id), func(s network.Sysctl) bool {
		_, named := interfaceOf(s.Key)
		return named
	})
}

func (l *Built) sysctlsOf(id topologies.RouterID) Sysctls {
	node := l.config.Network.Nodes[id]
	switch {
	case node.Role == network.Segment:
		return nil
	case node.Setup == nil:
		return l.config.Sysctls
	}
	return slices.Concat(l.config.Sysctls, node.Setup.Sysctls)
}

// setSysctls makes a node's settings in the calling thread's namespace.
func (l *Built) setSysctls(id topologies.RouterID, when moment) error {
	if l.isSegment(id) {
		return silenceIPv6()
	}
	for _, setting := range l.sysctlsOf(id) {
		name, named := interfaceOf(setting.Key)
		if moment(named) != when || (named && !l.hasPort(id, name)) {
			continue
		}
		if err := set(setting, id); err != nil {
			return fmt.Errorf("%w in %s: %w", ErrSysctl, l.graph.RouterName(id), err)
		}
	}
	return nil
}

func (l *Built) hasPort(id topologies.RouterID, name string) bool {
	return slices.ContainsFunc(l.graph.Out(id), func(arc topologies.Arc) bool { return l.config.Network.Port(arc.ID).Name == name })
}

func set(setting network.Sysctl, id topologies.RouterID) error {
	if setting.Value == OwnNumber {
		setting.Value = strconv.Itoa(int(id) + 1)
	}
	return netns.Sysctl(setting.Key, setting.Value)
}

// silenceIPv6 keeps a namespace that only passes frames on from sending any of its own.
func silenceIPv6() error {
	if err := netns.Sysctl(disableIPv6, "1"); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
