// Package daemons routes a generated lab with a scheme's outside software.
package daemons

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/topologies"
)

// Config describes the routing.
type Config struct {
	Daemons *agents.Daemons
	// Sites describes each router, and Launches is what runs there.
	Sites    []agents.Site
	Launches []agents.Launch
}

// leastSettle applies even to software that claims to need no time at all.
const leastSettle = 500 * time.Millisecond

// Timers returns the timers of a lab with this routing.
func (c Config) Timers() routing.Timers {
	d := c.Daemons
	return routing.Timers{
		Start:     d.StartTime,
		Detection: cmp.Or(d.DetectionTime, routing.Unknown),
		Hold:      d.RecoveryTime,
		Quickest:  d.DetectionTime,
		Settle:    max(cmp.Or(d.SettleTime, d.QuietTime), leastSettle),
		Quiet:     d.QuietTime,
		Recovery:  d.RecoveryTime,
		Finest:    routing.DaemonInterval,
		Adapts:    true,
	}
}

// Launcher is a node that can run programs.
type Launcher interface {
	// Launch starts the daemons, and returns what the launch's Setup printed and
	// whether it succeeded. It calls fail if a daemon or the node itself ends.
	Launch(ctx context.Context, l agents.Launch, fail func(error)) (output string, succeeded bool, err error)
}

// Routing is the daemons of one lab.
type Routing struct {
	routing.Opaque
	config Config
}

var (
	_ routing.Routing = (*Routing)(nil)
	_ lab.Software    = (*Routing)(nil)
)

// New returns the routing of a lab that is yet to be built.
func New(c Config) *Routing { return &Routing{config: c} }

// Boot implements lab.Software.
func (r *Routing) Boot(ctx context.Context, id topologies.RouterID, node lab.Node) error {
	launcher, ok := node.(Launcher)
	if !ok {
		return errors.New("this runtime cannot run outside software")
	}
	site := r.config.Sites[id]
	output, succeeded, err := launcher.Launch(ctx, r.config.Launches[id], r.Fail)
	switch review := r.config.Daemons.Review; {
	case err != nil:
		return err
	case review != nil:
		return review(site, output, succeeded)
	case !succeeded:
		return fmt.Errorf("setting up router %s: %s", site.Name, strings.TrimSpace(output))
	}
	return nil
}

// Timers implements routing.Routing.
func (r *Routing) Timers() routing.Timers { return r.config.Timers() }

// Pending implements routing.Routing. Only probes can tell.
func (r *Routing) Pending(topologies.Damage) *routing.Work { return nil }
