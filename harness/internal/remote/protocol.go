// Package remote runs a router's agent as a process of its own, in a container or
// a bare namespace, and talks to it.
//
// The two meet on an abstract Unix socket. Those belong to a network namespace,
// so it needs no file and no mount, and only what is inside the router can reach
// it. The agent ends when the connection does, however the harness ended.
package remote

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/remote/control"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/internal/site"
	"github.com/faultline-net/faultline/topologies"
)

const (
	socketName = "@faultline-agent"
	// meetWithin bounds the time from an agent's start to the harness's call.
	meetWithin = 15 * time.Second

	// Dir is a router's own directory.
	Dir = site.Dir
)

// request is a message from the harness. The first says what to run, and each later
// one asks for the table or for an action. None can tell the routing of a failure.
type request struct {
	// Number comes back in the answer.
	Number  int
	Agent   *agentRequest
	Launch  *agents.Launch
	Startup *startup.Request
	Action  *control.Action
}

// agentRequest holds what an agent needs to compute its table.
type agentRequest struct {
	Name    string
	Routers []topologies.Router
	Links   []topologies.Link
	Demands []topologies.Demand
	Self    topologies.RouterID

	Scheme, Dataplane string
	BFD               bfd.Timers
}

// message comes from the agent.
type message struct {
	Kind   messageKind
	Number int
	// Text is the token, the table's digest, an error, a piece of log, or what a launch's
	// Setup or an action printed.
	Text string
	// Daemon is the one that ended.
	Daemon string
	// SetupFailed gives that command's exit status.
	SetupFailed bool
	// Refusal is the error of an action, which leaves the agent running.
	Refusal string
	Port    topologies.Port
	Ready   bool
	Entries []entry
	Outcome startup.Outcome
}

type messageKind uint8

const (
	hello messageKind = iota
	booted
	failed
	daemonEnded
	portChanged
	logged
	table
	acted
)

// entry is a table entry in a form that can be encoded.
type entry struct {
	Key       agents.Key
	Groups    [][]hop
	Replicate bool
}

type hop struct {
	Port   topologies.Port
	Tags   []agents.Tag
	Weight uint16
}

func entriesOf(t *agents.Table) (entries []entry) {
	for k, action := range t.All() {
		e := entry{Key: k, Replicate: action.Replicate, Groups: make([][]hop, len(action.Groups))}
		for i, group := range action.Groups {
			for _, h := range group {
				e.Groups[i] = append(e.Groups[i], hop{h.Port, h.Tags.List(), h.Weight})
			}
		}
		entries = append(entries, e)
	}
	return entries
}

func tableOf(g *topologies.Graph, entries []entry) *agents.Table {
	t := agents.NewTable(g)
	for _, e := range entries {
		action := agents.Action{Replicate: e.Replicate, Groups: make([]agents.Group, len(e.Groups))}
		for i, group := range e.Groups {
			for _, h := range group {
				action.Groups[i] = append(action.Groups[i], agents.Hop{Port: h.Port, Tags: agents.Tags(h.Tags...), Weight: h.Weight})
			}
		}
		t.SetAction(e.Key, action)
	}
	return t
}

// digest is the same for equal tables.
func digest(t *agents.Table) string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, entriesOf(t))))
}
