// Package routing says what the measurement needs to know of whatever routes a
// lab: when it has settled, how long it may take, and what it ought to do.
//
// The packages under it are the kinds of routing. Each is also the lab.Software
// that starts it: builtin for Faultline's own tables, daemons for a scheme's outside
// software, and own for the configuration of a user's lab.
package routing

import (
	"context"
	"iter"
	"time"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// Routing is the routing of one running lab.
type Routing interface {
	Timers() Timers
	// WaitReady waits until the routers have taken into use every port that the
	// damage leaves, if they say so.
	WaitReady(ctx context.Context, d topologies.Damage) error
	// Pending returns some work that the routers are seen to have left from the damage
	// or, if there is none, from their start or a repair. Probes have the last word: nil
	// only means that nothing else is known.
	Pending(d topologies.Damage) *Work
	// Accept takes the present routes for the healthy ones, so that what was Lasting is no longer pending.
	Accept()
	// Predict returns the state in which the damage leaves the routing, or nil if
	// there is no model of it.
	Predict(d topologies.Damage) Prediction
	// Err returns the first error of any router. After one, the lab cannot be trusted.
	Err() error
}

// Work is something that a node has yet to do.
type Work struct {
	Node topologies.RouterID
	// What completes a sentence that starts with the node's name.
	What string
	// Minor says that without it the network only has other or fewer paths than it had
	// at first, which need not cost a packet.
	Minor bool
	// Lasting says that it is minor, and that the routing has settled without it.
	Lasting bool
}

// Timers say how long a lab must be watched.
type Timers struct {
	// Start bounds the wait until every flow is delivered.
	Start time.Duration
	// Detection is the longest that a silent failure goes unnoticed, or Unknown.
	Detection time.Duration
	// Hold is the longest that a session outlives its daemon, whose BFD may go on answering.
	Hold time.Duration
	// Quickest is the shortest detection time of any BFD session, or zero.
	Quickest time.Duration
	// Reaction is how long the routers go on changing routes once they have noticed
	// a change, where that has a known end.
	Reaction time.Duration
	// Settle is how long no path may have changed, after a failure, for the routing
	// to count as settled. Quiet is the same after a restoration, and before a failure.
	Settle, Quiet time.Duration
	// Recovery bounds the wait for a flow that ought to come back.
	Recovery time.Duration
	// Healing bounds the wait until no work is Pending.
	Healing time.Duration
	// Meeting bounds the time until neighbours have met again over a link that has come back, where
	// the configuration says. CarrierMeeting is the same after a loss of carrier.
	Meeting, CarrierMeeting time.Duration
	// Restarting is how long after its start a node cannot help a neighbour through the restart of a daemon.
	Restarting time.Duration
	// Finest is the shortest probe interval that is of any use by default.
	Finest time.Duration
	// Adapts says that routes change after a failure, so that it can harm any flow.
	Adapts bool
}

// Unknown is a detection time that nobody has stated.
const Unknown time.Duration = -1

// Prediction is what a model says of the flows in one state of the network. It is
// quickest when they are grouped by destination.
type Prediction interface {
	// Walk returns the fate and the steps of the flow's worst branch.
	Walk(network.Pair) (model.Outcome, []model.Step)
	// Allows reports whether a probe could take these steps and meet this fate.
	Allows(p network.Pair, steps []model.Step, outcome model.Outcome) bool
	// Outcome is the fate that Walk returns.
	Outcome(network.Pair) model.Outcome
	// Steps yields the steps of all the flow's branches, each once.
	Steps(network.Pair) iter.Seq[model.Step]
	// Crossing returns a test of whether a branch of a flow crosses one of the links, with nothing failed.
	Crossing(links []bool) func(network.Pair) bool
	// Estimate is the scheme's own formula for the flow's disruption, if it has one.
	Estimate(p network.Pair, silent bool) (time.Duration, bool)
}
