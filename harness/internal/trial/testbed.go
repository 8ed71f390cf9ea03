package trial

import (
	"context"
	"iter"
	"time"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Testbed is everything that a trial works with.
type Testbed struct {
	Lab     Lab
	Routing routing.Routing
	Prober  Prober
	Monitor Monitor
	Clock   Clock
	// Load is nil unless flows are timed under load.
	Load Load
	// Recorder is nil if the nodes are not recorded.
	Recorder Recorder
}

// Recorder records what the nodes do.
type Recorder interface {
	// Record begins a record, which the returned function ends.
	Record() (stop func() (*cause.Record, error), err error)
}

// Clock is the probes' clock.
type Clock interface {
	Now() time.Duration
	Sleep(ctx context.Context, d time.Duration) error
}

// Lab is a network that can be broken.
type Lab interface {
	// Prepare does ahead of time what would slow down the failing of these parts.
	Prepare(context.Context, fault.Parts) error
	// Resume and Suspend do the slow work that comes before the first event and
	// after the last, such as starting and killing containers. No probe is under way then.
	Resume(ctx context.Context, first fault.Event) error
	Suspend(ctx context.Context) error
	// Play carries out the events at their times.
	Play(ctx context.Context, events []fault.Event) (Playback, error)
	// Active lists the parts that are failed now.
	Active() fault.Parts
	// Blocked reports whether they stop every packet on an arc.
	Blocked(topologies.ArcID) bool
	// Inspect returns a node's routes and the end of its log, as far as they can be had.
	Inspect(topologies.RouterID) (routes, log []string)
}

// Playback says how some events were carried out.
type Playback struct {
	Events []fault.Event
	// Applied is when each of them was.
	Applied []measure.Span
	// Work is the most processor time that one of them took.
	Work time.Duration
	// Commands lists those that they ran.
	Commands []reports.Command
}

// Prober sends probes and tells what became of them.
type Prober interface {
	// Trace sends one probe on each flow. It is quickest when they are grouped by destination.
	Trace(ctx context.Context, flows []network.Flow) ([]measure.Trace, error)
	// ProbeLinks puts probes straight onto each arc, whatever the routes say, and
	// reports which arcs carried any.
	ProbeLinks(arcs []topologies.Arc, probes int) ([]bool, error)
	// Stream probes the flows until it is stopped.
	Stream(tick time.Duration, flows []measure.Paced) (Stream, error)
	// Connect opens a TCP connection between the ends of a flow, and keeps it busy.
	Connect(context.Context, network.Flow) (Connection, error)
}

// Connection is a TCP connection with data under way.
type Connection interface {
	State() measure.Transfer
	// Reset forgets the stalls that have ended.
	Reset()
	Close() error
}

// Stream is probes under way. Its flows are numbered in the order they were given.
type Stream interface {
	// Progress tells how a flow has fared so far.
	Progress(flow int) measure.Progress
	// LastChange is when a probe last met another fate or took another path than
	// the one before it in its flow, or zero.
	LastChange() time.Duration
	// Ended reports whether the stream has ended early, with an error for Stop to return.
	Ended() bool
	// Stop returns the share of the time that the sender was at work.
	Stop() (busy float64, err error)
	// Probes gives each probe of a flow in order, once the stream has stopped.
	Probes(flow int) iter.Seq2[measure.Sample, *measure.Trace]
}

// Monitor notices when the machine disturbs a measurement.
type Monitor interface {
	// WatchStalls starts to look for times in which the lab did not get to run. The
	// returned function lists them.
	WatchStalls() (stop func(Playback) []measure.Span)
	// Dropped counts the packets that the harness itself has lost since the last call.
	Dropped() (measure.Drops, error)
	// Alarms lists the times, since the last call, when a router took a link for
	// dead although nothing about the link itself could make it seem so.
	Alarms() []Alarm
}

// Alarm is a router taking a link for dead. The arc leaves that router.
type Alarm struct {
	Arc topologies.ArcID
	At  time.Duration
}
