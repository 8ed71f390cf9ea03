// Package frr runs FRRouting's OSPF or IS-IS on every router, configured from the
// topology and its weights.
package frr

import (
	"context"
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/render"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns frr-ospf and frr-isis.
func Schemes() []agents.Scheme {
	guarantee := agents.AnyFailures().Statement
	return []agents.Scheme{
		{Name: "frr-ospf", Summary: "FRRouting's OSPF, the real daemons", Guarantee: guarantee, Configure: configure(ospf)},
		{Name: "frr-isis", Summary: "FRRouting's IS-IS, the real daemons", Guarantee: guarantee, Configure: configure(isis)},
	}
}

// protocol is what differs between the routing daemons.
type protocol struct {
	name, daemon  string
	highestMetric float64
	// global and port are configuration lines for the router and for each of its ports.
	global, port string
	// backOff is the longest that the daemon holds back after a change.
	backOff time.Duration
}

// common holds the options of both protocols.
type common struct {
	hello, multiplier int
	bfd               time.Duration
}

func configure(describe func(*agents.Options, common) protocol) func(*agents.Options) agents.Planner {
	return func(o *agents.Options) agents.Planner {
		c := common{
			hello:      seconds(o, "hello", time.Second, 1, 600, "the time between hellos, in whole seconds"),
			multiplier: o.Int("multiplier", 3, 2, 100, "how many hellos or BFD packets must go missing"),
			bfd:        time.Millisecond * time.Duration(millis(o, "bfd", 0, 10, 60000, "the interval of FRR's own BFD; 0s runs none")),
		}
		p := describe(o, c)
		config := o.Text("config", "", "a template of more lines for "+p.daemon)
		dir := o.Text("dir", "/usr/lib/frr", "where the daemons are")
		dead := time.Duration(c.hello*c.multiplier) * time.Second
		// Neighbours meet within two hellos. A new BFD session sends once a second.
		meeting := 2 * time.Duration(c.hello) * time.Second
		if c.bfd > 0 {
			meeting += 2 * time.Second
		}
		daemons := agents.Daemons{
			Install: "apt-get install frr",
			// The daemons refuse to start without CAP_SYS_ADMIN, which they want for VRFs.
			Capabilities: []string{"CAP_NET_RAW", "CAP_NET_BIND_SERVICE", "CAP_SYS_ADMIN"},
			StartTime:    o.Duration("start", 2*time.Minute+dead, "how long to wait until every pair forwards"),
			RecoveryTime: o.Duration("recovery", 20*time.Second+2*dead+2*p.backOff, "how long to wait for a flow to come back"),
			QuietTime:    o.Duration("quiet", meeting+p.backOff, "how long no path may have changed before a failure"),
		}
		names := []string{"zebra", p.daemon}
		if c.bfd > 0 {
			names = []string{"zebra", "bfdd", p.daemon}
		}
		for _, name := range names {
			daemons.Needs = append(daemons.Needs, path.Join(dir, name))
		}
		return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
			if err := render.CheckMetrics(g, p.name, p.highestMetric); err != nil {
				return nil, err
			}
			own, err := render.Parse(p.daemon, p.global+"{{range .Ports}}interface {{.Interface}}\n"+p.port+"exit\n{{end}}", g)
			if err != nil {
				return nil, err
			}
			users, err := render.ParseFile(ctx, config, g)
			if err != nil {
				return nil, err
			}
			d := daemons
			d.Launch = func(site agents.Site) (agents.Launch, error) { return c.launch(site, d.Needs, own, users) }
			return &agents.Plan{Guarantee: agents.AnyFailures(), Daemons: &d}, nil
		}
	}
}

// launch starts the programs in order. The last is the routing daemon, which the templates configure.
func (c common) launch(site agents.Site, programs []string, templates ...*render.Template) (agents.Launch, error) {
	l := agents.Launch{Groups: []string{"frrvty"}}
	for i, program := range programs {
		name := path.Base(program)
		config := "hostname router" + fmt.Sprint(site.ID) + "\nlog stdout informational\nlog timestamp precision 6\n"
		args := strings.Fields(fmt.Sprintf("-u root -g root -P 0 --vty_socket %[1]s -z %[1]s/zserv.api -f %[1]s/%[2]s.conf -i %[1]s/%[2]s.pid", site.Dir, name))
		if name == "bfdd" {
			args = append(args, "--bfdctl", site.Dir+"/bfdd.sock")
			config += fmt.Sprintf("bfd\n profile fast\n  detect-multiplier %d\n  transmit-interval %d\n  receive-interval %[2]d\n exit\nexit\n", c.multiplier, c.bfd.Milliseconds())
		}
		for _, t := range templates {
			if i < len(programs)-1 {
				break
			}
			lines, err := t.For(site)
			if err != nil {
				return l, err
			}
			config += lines
		}
		l.Files = append(l.Files, agents.File{Name: name + ".conf", Content: config})
		l.Commands = append(l.Commands, agents.Command{Args: append([]string{program}, args...), Ready: name + ".vty"})
	}
	return l, nil
}

func whole(o *agents.Options, name string, def, unit time.Duration, lo, hi int, help string) int {
	d := o.Duration(name, def, help)
	if d != def && (d%unit != 0 || d < time.Duration(lo)*unit || d > time.Duration(hi)*unit) {
		o.Reject(fmt.Errorf("option %s=%v: FRR takes a multiple of %v from %v to %v", name, d, unit, time.Duration(lo)*unit, time.Duration(hi)*unit))
	}
	return int(d / unit)
}

func seconds(o *agents.Options, name string, def time.Duration, lo, hi int, help string) int {
	return whole(o, name, def, time.Second, lo, hi, help)
}

func millis(o *agents.Options, name string, def time.Duration, lo, hi int, help string) int {
	return whole(o, name, def, time.Millisecond, lo, hi, help)
}
