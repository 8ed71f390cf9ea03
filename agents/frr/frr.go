// Package frr runs FRRouting's OSPF, IS-IS or BGP on every router, configured from
// the topology and its weights.
//
// The daemons start with no configuration, and vtysh then gives it to them. That works
// alike on every version, whereas from 9 on ever fewer of them read a file of their own.
package frr

import (
	"context"
	"fmt"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/render"
	"github.com/faultline-net/faultline/internal/site"
	"github.com/faultline-net/faultline/internal/timers"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns frr-ospf, frr-isis and frr-bgp.
func Schemes() []agents.Scheme {
	guarantee := agents.AnyFailures().Statement
	return []agents.Scheme{
		{Name: "frr-ospf", Summary: "FRRouting's OSPF, the real daemons", Guarantee: guarantee, Configure: configure(ospf)},
		{Name: "frr-isis", Summary: "FRRouting's IS-IS, the real daemons", Guarantee: guarantee, Configure: configure(isis)},
		{Name: "frr-bgp", Summary: "FRRouting's BGP with an AS for each router, the real daemons", Guarantee: guarantee, Configure: configure(bgp)},
	}
}

func configure(describe func(*agents.Options, common) protocol) func(*agents.Options) agents.Planner {
	return func(o *agents.Options) agents.Planner {
		c := readCommon(o)
		p := describe(o, c)
		return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
			s, err := newScheme(ctx, c, p, g)
			if err != nil {
				return nil, err
			}
			return &agents.Plan{Guarantee: agents.AnyFailures(), Daemons: s.describe()}, nil
		}
	}
}

// scheme is a protocol with its options, on one network.
type scheme struct {
	common
	protocol protocol
	// own is the scheme's configuration, and users the lines that follow it.
	own, users *render.Template
	routers    []router
}

// router is one router's configuration.
type router struct {
	site       agents.Site
	own, users string
}

func (r router) config() string { return r.own + r.users }

func newScheme(ctx context.Context, c common, p protocol, g *topologies.Graph) (*scheme, error) {
	if p.highestMetric > 0 {
		if err := render.CheckMetrics(g, p.name, p.highestMetric); err != nil {
			return nil, err
		}
	}
	own, err := render.Parse(p.daemon, c.preamble()+p.config, g)
	if err != nil {
		return nil, err
	}
	users, err := render.ParseFile(ctx, c.config, g)
	if err != nil {
		return nil, err
	}
	s := &scheme{common: c, protocol: p, own: own, users: users}
	for id := range topologies.RouterID(g.NumRouters()) {
		r, err := s.render(site.Of(g, id))
		if err != nil {
			return nil, fmt.Errorf("for router %s: %w", g.RouterName(id), err)
		}
		s.routers = append(s.routers, r)
	}
	return s, nil
}

// preamble is the template of what comes before the protocol's lines.
func (c common) preamble() string {
	text := "log stdout informational\nlog timestamp precision 6\n"
	if !c.nexthopObjects {
		text += "no zebra nexthop kernel enable\n"
	}
	if c.bfd > 0 {
		text += fmt.Sprintf(`bfd
 profile fast
  detect-multiplier %d
  transmit-interval %d
  receive-interval %[2]d
 exit
exit
`, c.multiplier, c.bfd.Milliseconds())
	}
	return text
}

func (s *scheme) render(at agents.Site) (router, error) {
	own, err := s.own.For(at)
	if err != nil {
		return router{}, err
	}
	users, err := s.users.For(at)
	return router{site: at, own: own, users: users}, err
}

func (s *scheme) describe() *agents.Daemons {
	d := &agents.Daemons{
		Launch:  s.launch,
		Check:   s.check,
		Review:  s.review,
		Install: "apt-get install frr",
		// The daemons refuse to start without CAP_SYS_ADMIN, which they want for VRFs.
		Capabilities: []string{"CAP_NET_RAW", "CAP_NET_BIND_SERVICE", "CAP_SYS_ADMIN"},
		IPv6:         s.protocol.ipv6,
	}
	var routers []timers.FRRRouter
	for _, r := range s.routers {
		known := timers.FRRRouter{Config: r.config(), Daemons: s.daemonsOf(r)}
		for _, port := range r.site.Ports {
			known.Ports = append(known.Ports, timers.Port{Name: port.Interface})
		}
		routers = append(routers, known)
		for _, name := range known.Daemons {
			program := path.Join(s.dir, name)
			if !slices.Contains(d.Needs, program) && (name != mgmtd || exists(program)) {
				d.Needs = append(d.Needs, program)
			}
		}
	}
	d.Needs = append(d.Needs, s.vtysh())
	s.setWaits(d, timers.FromFRRRouters(routers...))
	return d
}

func exists(file string) bool {
	_, err := os.Stat(file)
	return err == nil
}

// mgmtd holds the configuration of some other daemons from FRR 9 on. Earlier versions lack it.
const mgmtd = "mgmtd"

// Lines that need a daemon besides the protocol's.
var (
	bfdLine    = regexp.MustCompile(`(?m)^[^!#\n]*\bbfd\b`)
	staticLine = regexp.MustCompile(`(?m)^\s*(ip|ipv6)\s+route\s`)
)

// daemonsOf names a router's daemons, in the order in which they start.
func (s *scheme) daemonsOf(r router) []string {
	names := []string{mgmtd, "zebra"}
	if bfdLine.MatchString(r.config()) {
		names = append(names, "bfdd")
	}
	if staticLine.MatchString(r.config()) {
		names = append(names, "staticd")
	}
	return append(names, s.protocol.daemon)
}

func (s *scheme) launch(at agents.Site) (agents.Launch, error) {
	r, err := s.render(at)
	if err != nil {
		return agents.Launch{}, err
	}
	l := agents.Launch{
		Files: []agents.File{
			// A daemon that finds frr.conf in /etc/frr waits for vtysh, and reads nothing.
			{Name: "frr.conf", Content: r.config()},
			{Name: "vtysh.conf", Content: vtyshConfig},
		},
		Hostname: fmt.Sprint("router", at.ID),
		Setup:    s.configureCommand(r),
		Dirs:     []string{"/etc/frr", "/run/frr", "/var/lib/frr"},
		Groups:   []string{"frrvty"},
	}
	for _, name := range s.daemonsOf(r) {
		// Every daemon of every version takes these. It is not so with -f and --bfdctl.
		options := fmt.Sprintf("-u root -g root -P 0 --vty_socket %[1]s -z %[1]s/zserv.api -i %[1]s/%[2]s.pid", at.Dir, name)
		l.Commands = append(l.Commands, agents.Command{
			Args:     append([]string{path.Join(s.dir, name)}, strings.Fields(options)...),
			Ready:    name + ".vty",
			Optional: name == mgmtd,
		})
	}
	return l, nil
}
