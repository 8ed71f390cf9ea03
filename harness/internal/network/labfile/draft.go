package labfile

import (
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/topologies"
)

// Labs that go past these limits are refused.
const (
	maxNodes = 4096
	maxLinks = 1 << 15
)

// draft is a lab that is being read, in either format.
type draft struct {
	file, name string
	nodes      []*node
	byName     map[string]*node
	links      []link
	notes      *notes
	files      *files
}

// node is a node of a draft. A segment has no setup.
type node struct {
	id       topologies.RouterID
	name     string
	setup    *network.Setup
	position *topologies.Position
	// ports holds the line that gave each of its interfaces.
	ports map[string]int
	// forwards says that the lab itself turns its forwarding on.
	forwards bool
}

type link struct {
	ends [2]end
	mtu  int
}

// end is one end of a link. A port with no name is given one.
type end struct {
	node *node
	port string
	mac  net.HardwareAddr
}

func newDraft(file string) *draft {
	n := newNotes()
	return &draft{file: file, byName: map[string]*node{}, notes: n, files: newFiles(filepath.Dir(file), n)}
}

// errorf returns an error that names the node.
func (n *node) errorf(line int, format string, args ...any) error {
	return syntax.Errorf(line, "node %.60s: %w", n.name, fmt.Errorf(format, args...))
}

// addNode adds a segment if setup is nil. Of two nodes with one name, the first keeps it.
func (d *draft) addNode(name string, setup *network.Setup, line int) (*node, error) {
	if len(d.nodes) == maxNodes {
		return nil, syntax.Errorf(line, "the lab goes past the limit of %d nodes and segments", maxNodes)
	}
	n := &node{id: topologies.RouterID(len(d.nodes)), name: name, setup: setup, ports: map[string]int{}}
	d.nodes = append(d.nodes, n)
	if d.byName[name] == nil {
		d.byName[name] = n
	}
	return n, nil
}

// newEnd takes one of a node's interfaces for a link. The MAC address may be empty.
func (n *node) newEnd(port, mac string, line int) (end, error) {
	const maxName = 15
	illegal := func(c rune) bool {
		return c == '/' || c == ':' || c == '%' || unicode.IsSpace(c) || unicode.IsControl(c)
	}
	switch {
	case len(port) > maxName:
		return end{}, n.errorf(line, "interface name %.60q is longer than the %d bytes that Linux allows", port, maxName)
	case slices.Contains([]string{"", ".", "..", "lo", "all", "default"}, port) || strings.ContainsFunc(port, illegal):
		return end{}, n.errorf(line, "Linux does not allow a link's interface to be named %q", port)
	}
	first, taken := n.ports[port]
	if taken {
		return end{}, n.errorf(line, "interface %s is already used on line %d", port, first)
	}
	n.ports[port] = line
	e := end{node: n, port: port}
	if mac == "" {
		return e, nil
	}
	address, err := net.ParseMAC(mac)
	const groupBit = 1
	if err != nil || len(address) != 6 || address[0]&groupBit != 0 || slices.Max(address) == 0 {
		return end{}, n.errorf(line, "%.60q is not a unicast MAC address, such as 02:00:00:00:00:01", mac)
	}
	e.mac = address
	return e, nil
}

func (d *draft) addLink(l link, line int) error {
	if len(d.links) == maxLinks {
		return syntax.Errorf(line, "the lab goes past the limit of %d links", maxLinks)
	}
	d.links = append(d.links, l)
	return nil
}

// setSysctl replaces any earlier value of the key.
func (n *node) setSysctl(key, value string) {
	n.setup.Sysctls = slices.DeleteFunc(n.setup.Sysctls, func(s network.Sysctl) bool { return s.Key == key })
	n.setup.Sysctls = append(n.setup.Sysctls, network.Sysctl{Key: key, Value: value})
}

// addSysctl takes in a setting that the lab asks for.
func (d *draft) addSysctl(n *node, key, value string) {
	if !strings.HasPrefix(key, "net.") && !strings.HasPrefix(key, "net/") || strings.Contains(key, "..") {
		d.notes.add(fmt.Sprintf("sysctl %.60s is not set, since only those under net are a node's own", key), n.name)
		return
	}
	n.setSysctl(key, value)
	n.forwards = n.forwards || turnsForwardingOn.MatchString(key+"="+value)
}

// setEnv replaces any earlier value of the variable.
func (n *node) setEnv(name, value string) {
	n.setup.Env = slices.DeleteFunc(n.setup.Env, func(entry string) bool { return strings.HasPrefix(entry, name+"=") })
	n.setup.Env = append(n.setup.Env, name+"="+value)
}

// network returns the finished lab.
func (d *draft) network() (*network.Network, error) {
	if len(d.links) == 0 {
		return nil, errors.New("the lab has no links between its nodes")
	}
	g, err := d.graph()
	if err != nil {
		return nil, err
	}
	result := network.Bare(g)
	roles := d.roles()
	for _, n := range d.nodes {
		result.Nodes[n.id] = network.Node{Role: roles[n.id], Setup: n.setup}
		if g.RouterName(n.id) != n.name {
			d.notes.add("names are changed to be plain and unique", fmt.Sprintf("%q is %s", n.name, g.RouterName(n.id)))
		}
	}
	for _, arc := range g.Arcs() {
		l := d.links[arc.Link]
		e := l.ends[0]
		if e.node.id != arc.From {
			e = l.ends[1]
		}
		port := result.Port(arc.ID)
		if e.mac != nil {
			port.MAC = e.mac
		}
		port.MTU = l.mtu
		if e.port != "" {
			port.Name = e.port
		}
	}
	result.Notes = d.notes.list()
	return result, nil
}

func (d *draft) graph() (*topologies.Graph, error) {
	var routers []topologies.Router
	for _, n := range d.nodes {
		routers = append(routers, topologies.Router{Name: n.name, Position: n.position})
	}
	var links []topologies.Link
	for _, l := range d.links {
		links = append(links, topologies.Link{A: l.ends[0].node.id, B: l.ends[1].node.id})
	}
	return topologies.New(d.name, routers, links)
}
