package trial

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/reports"
)

// resumeWithin is what a connection is given to resume, on top of its own back-off.
const resumeWithin = 2 * time.Second

// connections are those of one cycle, in the order of Config.Connections.
type connections []Connection

func (t *trial) connect(ctx context.Context) (connections, error) {
	var open connections
	for _, flow := range t.config.Connections {
		c, err := t.bed.Prober.Connect(ctx, flow)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("opening the TCP connection from %s with nothing failed: %w", t.name(flow), err), open.close())
		}
		open = append(open, c)
	}
	return open, nil
}

func (open connections) close() error {
	var errs []error
	for _, c := range open {
		errs = append(errs, c.Close())
	}
	return errors.Join(errs...)
}

// keepTransfers waits for the connections to resume after a change, and keeps the worst
// that each has shown in any cycle.
func (t *trial) keepTransfers(ctx context.Context, c *change, open connections) error {
	watchEnded := t.now()
	for i, conn := range open {
		flow := t.config.Connections[i]
		// TCP doubles its timeout, so its next try comes within the time that it has waited.
		deadline := 2*watchEnded - conn.State().LastArrival + resumeWithin
		if !c.state.connectivity.Joins(flow) {
			deadline = watchEnded
		}
		state := conn.State()
		for state.Broken == "" && state.LastArrival < watchEnded && t.now() < deadline {
			if err := t.bed.Clock.Sleep(ctx, longestPoll); err != nil {
				return err
			}
			state = conn.State()
		}
		conn.Reset()
		seen := t.describeTransfer(flow, state, watchEnded)
		kept := &t.transfers[c.phase]
		if i == len(*kept) {
			*kept = append(*kept, seen)
		} else if isWorse(seen, (*kept)[i]) {
			(*kept)[i] = seen
		}
	}
	return nil
}

func (t *trial) describeTransfer(flow network.Flow, state measure.Transfer, watchEnded time.Duration) reports.Connection {
	stall := state.LongestStall
	flowing := state.LastArrival >= watchEnded
	if !flowing && state.Broken == "" {
		stall = max(stall, t.now()-state.LastArrival)
	}
	return reports.Connection{
		Src:      t.graph.RouterName(flow.Src),
		Dst:      flow.DstName(t.graph),
		StallMS:  measure.MS(stall),
		Survived: flowing && state.Broken == "",
		Error:    state.Broken,
	}
}

func isWorse(a, b reports.Connection) bool {
	if a.Survived != b.Survived {
		return b.Survived
	}
	return a.StallMS > b.StallMS
}
